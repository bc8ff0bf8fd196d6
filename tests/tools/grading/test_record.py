"""No decision is lost, whatever happens to the sheets. All names are made up."""

import csv
import json
import os
import random
import shutil
import zipfile

import openpyxl
import pytest
from made_up_class import rows
from small_set import NAME

EXPORT = "Student,ID,Section,HW (7)\nPoints Possible,,,20\nAsh,11,S,{}\nBay,12,S,{}\nCox,13,S,{}\n"


def canvas(course, name="1.zip", **texts):
    ids = {"ash": 11, "bay": 12, "cox": 13}
    return course.file(
        name, {f"{who}_{ids[who]}_{name[0]}0{ids[who]}_x.py": text for who, text in texts.items()}
    )


def by_hand(course, name, *lines):
    text = "".join(line.replace(",", f",{NAME},", 1) + "\n" for line in lines)
    return course.file(name, "student,exercise,mark,adjust,comment\n" + text)


def totals(course):
    return [total for (total,) in course.table("total")]


def uploaded(course):
    return [row["HW (7)"] for row in rows(course.out / "upload" / "export.csv")[1:]]


@pytest.fixture
def marked(course):
    """Ash has 4 + 2 points, Bay 7 + 1, and Cox handed in nothing."""
    download = canvas(course, ash=course.work(4, written="Mine."), bay=course.work(7, written="Ours."))
    marks = by_hand(course, "ta.csv", "ash,2,,Fair.", "12,1,,Thin: ω")
    assert (
        course.grade(
            download, "--roster", course.file("export.csv", EXPORT.format("", "", "")), "--marks", marks
        )
        == 0
    )
    return download


@pytest.mark.parametrize("damage", ["rows", "all", "file", "cells", "columns", "code page"])
def test_tidying_the_sheet_loses_nothing(course, marked, damage):
    path = course.out / "marks.csv"
    before = path.read_bytes()
    {
        "rows": lambda: path.write_bytes(before.splitlines()[0]),
        "all": lambda: path.write_bytes(b""),
        "file": path.unlink,
        "cells": lambda: course.marked({"Ash": {"mark": "", "comment": ""}}),
        "columns": lambda: path.write_text(f"student,exercise,mark\nAsh,{NAME},\n"),
        "code page": lambda: path.write_bytes(before.decode("utf-8-sig").encode("cp1252", "replace")),
    }[damage]()
    assert course.grade() == 0
    assert path.read_bytes() == before and totals(course) == ["6", "8", ""]


def test_taking_back_is_explicit_and_is_itself_recorded(course, marked):
    record = course.out / "state" / "record.jsonl"
    before = record.read_bytes()
    course.marked({"Ash": {"mark": "Withdraw"}, "Bay": {"comment": "withdraw"}})
    assert course.grade("--marks", course.root / "ta.csv") == 0
    assert course.table("mark", "comment", file="marks.csv") == [("", "Fair."), ("1", "")]
    assert totals(course) == ["", "8", ""] and record.read_bytes().startswith(before)
    last = json.loads(record.read_text(encoding="utf-8").splitlines()[-1])
    assert (last["student"], last["column"], last["value"], last["source"]) == (
        "Bay",
        "comment",
        "",
        "marks.csv",
    )
    assert last["time"].startswith("20")


def test_adjustments_add_up_and_reach_the_total_the_feedback_and_the_upload(course, marked):
    late = by_hand(course, "late.csv", "Ash,,−2,Two days late.", "Bay,,-10,Copied.")
    appeal = by_hand(course, "appeal.csv", 'Ash,,"+0,5",On appeal: $\\tau$ is right.', "Cox,,5,On paper.")
    for options in (["--marks", late], ["--marks", appeal, "--marks", late], []):
        assert course.grade(*options) == 0
    assert totals(course) == ["4.5", "0", "5"] and uploaded(course) == ["9", "0", "10"]
    assert course.table("total", file="term.csv") == [("4.5",), ("0",), ("5",)]
    with zipfile.ZipFile(course.out / "upload" / f"export-{NAME}-feedback.zip") as archive:
        assert archive.namelist() == ["ash_11_1011_feedback.html", "bay_12_1012_feedback.html"]
        page = archive.read("ash_11_1011_feedback.html").decode()
    assert all(words in page for words in ("Adjustment: -1.5", "In all: 4.5", "Two days late.", "<mi>τ</mi>"))
    course.marked({"Ash": {"adjust": "1"}})
    assert course.grade("--marks", late) == 0
    assert totals(course)[0] == "7"


def test_a_penalty_alone_gives_an_absent_student_no_zero_and_follows_their_work(course, marked):
    assert course.grade("--marks", by_hand(course, "late.csv", "Cox,,-1,Late.")) == 0
    assert uploaded(course)[2] == ""
    assert course.grade(canvas(course, "2.zip", cox=course.work(3))) == 0
    assert totals(course)[2] == "2"


def test_two_adjustments_of_one_cell_must_be_settled(course, marked):
    copies = [course.marked({"Ash": {"adjust": n}}, course.root / f"{n}.csv") for n in ("-1", "-2")]
    assert course.grade("--marks", copies[0], "--marks", copies[1]) == 0
    assert course.table("total", "status")[0] == ("", "marks differ")


@pytest.mark.parametrize(
    ("line", "total"),
    [("Bay,4.5,,A bonus.", "11.5"), ("Bay,4.5,,", None), ("Bay,25,,Good.", None), ("Bay,,-10%,Late.", None)],
)
def test_a_mark_above_the_maximum_is_a_bonus_only_with_a_reason(course, marked, capsys, line, total):
    assert course.grade("--marks", by_hand(course, "ta.csv", line)) == (0 if total else 2)
    assert totals(course)[1] == (total or "8") and "adjust" in "".join(capsys.readouterr())


def test_a_grade_changed_on_the_platform_stays_until_the_work_or_the_marks_change(course, marked):
    export = course.file("export.csv", EXPORT.format("11.00", "13.00", ""))
    again = canvas(
        course, ash=course.work(4, written="Mine."), bay=course.work(7, written="Ours."), cox=course.work(1)
    )
    for words in ([again, "--roster", export], [marked], []):
        assert course.grade(*words) == 0
        assert uploaded(course) == ["11.00", "13.00", "2"]
    assert (course.out / "state" / "record.jsonl").read_text(encoding="utf-8").count('"13.00"') == 1
    course.marked({"Ash": {"mark": "3"}})
    assert (
        course.grade(canvas(course, "2.zip", bay=course.work(7, written="Ours.").replace("v / z", "v/z")))
        == 0
    )
    assert uploaded(course) == ["14", "16", "2"]


def test_an_owner_outlives_the_stored_notebooks(course):
    mail = course.file(f"mail/{NAME}.py", course.work(5))
    assert course.grade(mail, "--owner", f"{NAME}.py=Cox") == 0
    shutil.rmtree(course.out / "state" / "term")
    assert course.grade(mail) == 0
    assert course.table("student", "total") == [("Cox", "5")]


def test_workbooks_are_read_and_an_old_one_undoes_nothing(course, marked):
    def save(table, path):
        book = openpyxl.Workbook()
        for row in table:
            book.active.append([float(cell) if cell.isdigit() else cell or None for cell in row])
        book.save(path)
        return path

    course.marked({"Ash": {"mark": "3"}}, edited := course.root / "edited.csv")
    save(csv.reader(edited.read_text(encoding="utf-8").splitlines()), course.out / "marks.xlsx")
    roster = save(csv.reader(EXPORT.format("", "", "").splitlines()), course.root / "export.xlsx")
    assert course.grade("--roster", roster) == 0
    assert uploaded(course) == ["14", "16", ""]
    course.marked({"Ash": {"mark": "0"}})
    assert [course.grade(), course.grade(), totals(course)[0]] == [0, 0, "4"]


def test_a_comment_in_another_code_page_is_refused_and_a_damaged_record_is_named(course, marked, capsys):
    sheet = course.file("m.csv", f"student,exercise,comment\nAsh,{NAME},Хорошо\n".encode("cp1251"))
    assert course.grade("--marks", sheet) == 2
    assert "row 2 (Ash): the file is not UTF-8" in capsys.readouterr().err
    with (course.out / "state" / "record.jsonl").open("a") as file:
        file.write('{"student": ')
    assert course.grade() == 2
    assert "line 5 is damaged" in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(3))
def test_a_random_term_agrees_with_a_plain_table_of_what_was_decided(course, monkeypatch, seed):
    rng, sheet, record = random.Random(seed), course.out / "marks.csv", course.out / "state" / "record.jsonl"
    term, downloads, copies, given, recorded = {}, [], [], [], b""

    def run(*words):
        """Half the runs are first interrupted as they put some file in place."""
        left, real = iter(range(rng.randrange(8), -1, -1)), os.replace

        def replace(*paths):
            if next(left, 1) == 0:
                raise KeyboardInterrupt
            real(*paths)

        if rng.random() < 0.5:
            with monkeypatch.context() as patch:
                patch.setattr(os, "replace", replace)
                assert course.grade(*words) in (0, 130)
        assert course.grade(*words) == 0

    for step in range(14):
        action = (
            rng.choice(["hand in", "edit", "edit", "marker", "delete", "old copy", "again"])
            if step > 1
            else "hand in"
        )
        who = rng.choice("abc" if action == "hand in" else sorted(term))
        if action == "hand in":
            now = term.setdefault(who, {"mark": None, "adjust": 0, "comment": "", "text": "First."})
            now |= {"score": rng.randrange(8), "text": rng.choice([now["text"], f"Edition {step}."])}
            file = f"{who}_{ord(who)}_{5000 + step}_x.py"
            downloads.append(
                course.file(f"{step}.zip", {file: course.work(now["score"], written=now["text"])})
            )
            run(downloads[-1])
        elif action in ("edit", "marker"):
            mark, adjust = rng.choice([None, 0, 1, 2, 3]), rng.randint(-2, 2)
            cells = {"mark": "withdraw" if mark is None else mark, "adjust": adjust, "comment": f"No. {step}"}
            path = course.marked(
                {who: cells | {"notice": ""}}, course.root / f"{step}.csv" if action == "marker" else None
            )
            term[who] |= {
                "mark": mark,
                "adjust": adjust,
                "comment": cells["comment"],
                "for": term[who]["text"],
            }
            copies.append(path.read_bytes())
            given += ["--marks", path] if action == "marker" else []
            run(*given)
        elif action == "delete":
            header, *_ = sheet.read_bytes().splitlines()
            sheet.write_bytes(header) if rng.random() < 0.5 else sheet.unlink()
            run()
        elif action == "old copy":
            sheet.write_bytes(rng.choice(copies))
            run()
        else:
            run(rng.choice(downloads), *given)
        copies.append(sheet.read_bytes())
        for (name, total), (comment,) in zip(
            course.table("student", "total"), course.table("comment", file="marks.csv"), strict=True
        ):
            now = term[name]
            counts = now["mark"] is not None and now["for"] == now["text"]
            assert total == (str(max(0, now["score"] + now["mark"] + now["adjust"])) if counts else ""), (
                action
            )
            assert comment == now["comment"]
        assert (after := record.read_bytes() if record.exists() else b"").startswith(recorded)
        recorded = after
