"""What the names in a learning platform's download say about whose each file is.

Canvas's names were checked against `content_zipper.rb` in its source, and Moodle's against `mod/assign`.
"""

import math
import os
import re
import statistics
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

import dateutil.parser
import yaml

from dsie_teach.grid.errors import DsieError

from ..files.parsing.text import decode_text
from .archives import Entry, content
from .names import is_generic

MOODLE = re.compile(r"(?P<name>.+?)(?:_(?P<id>\d+))?_assignsubmission_.*", re.S)
BLACKBOARD = re.compile(r"(?P<stem>.+_.+?)_[^\W\d_]+_(?P<time>\d{4}(?:-\d\d){5})(?:[_.].*)?", re.S)
BRIGHTSPACE = re.compile(
    r"(?P<id>\d+)-(?P<source>\d+) - (?P<name>.+?) ?- "
    r"(?P<time>[^-]*\b\d{4}\b[^-]*?|\d{4}-\d\d-\d\d [^-]*?)(?: - .*)?",
    re.S,
)
CANVAS_ANONYMOUS = re.compile(
    r"(?P<late>LATE_)?anon_(?P<id>[A-Za-z0-9]{5})_(?:(?P<file>\d+)_.+|(text|link)\.html)"
)
GRADESCOPE_NAMES = "submission_metadata.yml"
PARTICIPANT = re.compile(
    r"(?i)parti[ck]ip\w+|teilnehme.*|deelnemer|delta[gk]\w+|uczestnik|участник|参加者|参与者"
)

Groups = Mapping[str, list[Entry]]


@dataclass(frozen=True)
class Owner:
    """Who handed something in, as the download has it. Without a `platform`, the name is a folder's.

    Later attempts sort higher. `aliases` are other ids, and `unclear` says why this may not be one student.
    `source` is the assignment where a platform names it, or else the folder around a folder's name.
    """

    name: str
    platform: str = ""
    id: str = ""
    late: bool = False
    attempt: str = ""
    anonymous: bool = False
    aliases: tuple[str, ...] = ()
    unclear: str = ""
    download: str = ""
    source: str = ""

    @property
    def is_scoped(self) -> bool:
        """Whether the id means something in one assignment only."""
        return self.platform == "Moodle" or self.anonymous

    @property
    def handle(self) -> str:
        """How the instructor can name this owner."""
        return f"{self.name} ({self.id})" if self.id and self.id not in self.name else self.name


def _moodle(groups: Groups) -> dict[str, list[Owner]]:
    found = {name: match for name in groups if (match := MOODLE.fullmatch(name))}
    blind = len({m["name"] for m in found.values()}) == 1 and len({m["id"] for m in found.values()}) > 3
    owners = {}
    for name, match in found.items():
        anonymous = blind or bool(PARTICIPANT.fullmatch(match["name"]))
        owners[name] = [Owner(match["name"], "Moodle", match["id"] or "", anonymous=anonymous)]
    return owners


def _user_names(stems: set[str], known: Collection[str]) -> dict[str, str]:
    """The user in each "Title_user". Both can hold underscores, so what the stems share is the title."""
    by_title = defaultdict(list)
    for stem in stems:
        head = re.match(r"(?:.*_)?(?:[^_]* [^_]*|\d{1,2})_(?=.)|[^_]*_", stem)
        by_title[head[0] if head else ""].append(stem)
    users = {}
    for title, same in by_title.items():
        shared = os.path.commonprefix([stem[:-1] for stem in same]).rfind("_") + 1 if len(same) > 1 else 0
        for stem in same:
            endings = (stem[cut.end() :] for cut in re.finditer("_", stem))
            listed = (user for user in endings if user.casefold() in known)
            guess = stem[max(shared, len(title)) :]
            users[stem] = next((user for user in listed if len(same) == 1 or len(user) >= len(guess)), guess)
    return users


def _blackboard(groups: Groups, known: Collection[str]) -> dict[str, list[Owner]]:
    found = {name: match for name in groups if (match := BLACKBOARD.fullmatch(name))}
    users = _user_names({match["stem"] for match in found.values()}, known)
    for name, match in found.items():
        if is_receipt(name) and groups[name][0].read:
            try:
                named = re.match(r".*\((.+)\)", decode_text(content(groups[name][0])))
            except DsieError:
                continue
            if named and match["stem"].endswith(f"_{named[1]}"):
                users[match["stem"]] = named[1]
    return {
        name: [Owner(user, "Blackboard", user, attempt=m["time"], source=m["stem"].removesuffix(user))]
        for name, m in found.items()
        for user in [users[m["stem"]]]
    }


def is_receipt(name: str) -> bool:
    """Whether this is the note that Blackboard adds to each attempt."""
    return bool((match := BLACKBOARD.fullmatch(name)) and name.endswith(f"{match['time']}.txt"))


def text_of_receipt(receipt: str) -> str:
    """The student's text and comments, which stand between the receipt's head and its list of files."""
    body = receipt.partition("\n\n")[2].rpartition("\nFiles:")[0] or receipt.partition("\n\n")[2]
    return re.sub(
        r"(?m)^(Submission Field:|Comments:|Files:|There (is|are) no student .*|\t.*[Ff]ilename: .*)$",
        "",
        body,
    )


def _brightspace(groups: Groups) -> dict[str, list[Owner]]:
    found = {}
    for name in groups:
        if match := BRIGHTSPACE.fullmatch(name):
            clock = re.sub(r" (\d{1,2})[_:]?(\d\d)( ?[AP]M)?$", r" \1:\2\3", match["time"].strip())
            try:
                attempt = dateutil.parser.parse(clock, default=datetime(2000, 1, 1)).isoformat()
            except (ValueError, OverflowError):  # a month in another language: the files' times decide
                attempt = ""
            found[name] = [
                Owner(match["name"], "Brightspace", match["id"], attempt=attempt, source=match["source"])
            ]
    return found


def _gradescope(groups: Groups) -> dict[str, list[Owner]]:
    if GRADESCOPE_NAMES not in groups:
        return {}
    entry, found = groups[GRADESCOPE_NAMES][0], {}
    try:
        for folder, about in yaml.load(decode_text(content(entry)), yaml.BaseLoader).items():
            owners = []
            for person in about.get(":submitters") or []:
                given = (person.get(field, "") for field in (":sid", ":email"))
                ids = [text for text in given if text not in ("", "null", "~")]
                owner = Owner(person.get(":name") or folder, "Gradescope", attempt=folder.rjust(30))
                owners.append(replace(owner, id=[*ids, folder][0], aliases=tuple(ids[1:]), anonymous=not ids))
            if owners and folder in groups:
                found[folder] = owners
    except (DsieError, yaml.YAMLError, AttributeError, TypeError) as error:
        raise DsieError(
            f"{entry.path} is damaged, and it holds the students' names. Export it again."
        ) from error
    return found


def _canvas_readings(name: str) -> list[tuple[Owner, int]]:
    """Each way to read "name_userid_fileid_file", with its file id. Name and file can hold numbers too."""
    if match := CANVAS_ANONYMOUS.fullmatch(name):
        owner = Owner(f"anon_{match['id']}", "Canvas", match["id"], bool(match["late"]), anonymous=True)
        return [(owner, int(match["file"] or 0))]
    for pattern in (r"(.+?)(_LATE)?_([1-9]\d*)_()(?:text|link)\.html", r"(.+?)(_(?i:late))_(\d+)_(\d+)_.+"):
        if (match := re.fullmatch(pattern, name, re.S)) and not re.search(r"_\d+_\d+$", match[1]):
            return [(Owner(match[1], "Canvas", match[3], bool(match[2])), int(match[4] or 0))]
    if not (match := re.fullmatch(r"([^_].*?)((?:_\d+){2,})_(.+)", name, re.S)):
        return []
    numbers = match[2].split("_")[1:]
    if len(numbers) > 2 and len(numbers[-1]) == 2 and match[3][0].isalpha():
        numbers.pop()  # the number of a set
    return [
        (Owner("_".join([match[1], *numbers[:skip]]), "Canvas", numbers[skip]), int(numbers[skip + 1]))
        for skip in range(min(2, len(numbers) - 1))
        if not any(number.startswith("0") for number in numbers[skip : skip + 2])
    ]


def _canvas(groups: Groups, known: Collection[str]) -> dict[str, list[Owner]]:
    readings = {name: found for name in groups if (found := _canvas_readings(name))}
    names = {found[0][0].name for found in readings.values()}
    handed_in = any(name.endswith(".html") or e.is_notebook for name in readings for e in groups[name])
    if len(names) == 1 and is_generic(*names) or not (handed_in or len(readings) == len(groups)):
        return {}
    certain = [math.log(found[0][1]) for found in readings.values() if len(found) == 1 and found[0][1]]

    def doubt(reading: tuple[Owner, int]) -> tuple[bool, float]:
        """The file ids of one assignment are of a size, and user ids are seldom tiny."""
        owner, file = reading
        odd = abs(math.log(file + 1) - statistics.median(certain)) if certain else len(owner.id) < 3
        return owner.id not in known, odd

    chosen = {name: min(found, key=doubt) for name, found in readings.items()}
    last: dict[str, int] = defaultdict(int)
    for owner, file in chosen.values():
        last[owner.id] = max(last[owner.id], file)
    return {name: [replace(owner, attempt=f"{last[owner.id]:020}")] for name, (owner, _) in chosen.items()}


def platform_owners(groups: Groups, known: Collection[str] = ()) -> dict[str, list[Owner]]:
    """The owners of those files and folders of one folder that a platform named. `known` are rosters' ids."""
    found = _brightspace(groups) | _blackboard(groups, known) | _moodle(groups) | _gradescope(groups)
    return found | _canvas({name: group for name, group in groups.items() if name not in found}, known)
