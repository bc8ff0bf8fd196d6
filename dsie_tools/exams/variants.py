"""Drawing an exam. A question's numbers depend only on the seed, its own name and its earlier variants."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from string import ascii_uppercase

from dsie_teach.grid.errors import DsieError

from ..authoring.master import describe
from ..execution.cells import sha
from .bank import Entry
from .questions import Draw, Question, Redraw

MAX_DRAWS = 300


@dataclass(frozen=True)
class Group:
    """One question in all its variants. `choices` holds each variant's as printed, and is empty for a sum."""

    entry: Entry
    variants: list[Question]
    choices: list[list[str]]

    def letter(self, variant: int, choice: str) -> str:
        """The letter of a choice in one variant, counted from 0."""
        return ascii_uppercase[self.choices[variant].index(choice)]


@dataclass(frozen=True)
class Exam:
    """Everything that the four files are written from."""

    title: str
    seed: str
    groups: list[Group]

    @property
    def code(self) -> str:
        """A mark by which papers and key can be matched, without showing the seed."""
        return sha(f"code/{self.seed}")[:6].upper()

    @property
    def variants(self) -> range:
        """The variants, counted from 0."""
        return range(len(self.groups[0].variants))

    def totals(self) -> str:
        """The size of a paper, in words."""
        questions = [group.variants[0] for group in self.groups]
        points, minutes = sum(q.points for q in questions), sum(q.minutes for q in questions)
        count = f"{len(questions)} question{'s' if len(questions) > 1 else ''}"
        return f"{count}, {points} points, about {minutes} minutes"


def _form(question: Question) -> tuple[bool, int, int]:
    return question.is_choice, question.points, question.minutes


def _question(entry: Entry, seed: str, earlier: Sequence[Question]) -> Question:
    """The first sound draw whose answer is not that of a neighbour, or else the first sound one."""
    sound, reason = [], ""
    for attempt in range(MAX_DRAWS):
        try:
            question = entry.function(Draw(f"{seed}/{attempt}"))
            if not isinstance(question, Question):
                raise TypeError("it must return a Question. Start a helper's name with an underscore")
            question.check_draw()
        except Redraw as redraw:
            reason = str(redraw)
            continue
        if not earlier and question != entry.function(Draw(f"{seed}/{attempt}")):
            raise ValueError("the same seed gave two different questions. Take every number from draw")
        if earlier and _form(question) != _form(earlier[0]):
            raise ValueError("all variants must be of one kind, with the same points and minutes")
        neighbours = earlier[-1:] if question.is_choice else earlier[-2:]  # a verdict may have two values
        if not any(other.is_near(question.answer) or question.is_near(other.answer) for other in neighbours):
            return question
        sound.append(question)
    if not sound:
        raise ValueError(f"none of {MAX_DRAWS} draws will do. In the last, {reason}")
    return sound[0]


def draw_group(entry: Entry, seed: str, count: int) -> Group:
    """So many variants of a question. The right choice never has the letter that it had in the one before."""
    group, place = Group(entry, [], []), None
    for variant in range(count):
        own_seed = f"{seed}/{entry.lesson}/{entry.name}/{variant}"
        try:
            question = _question(entry, own_seed, group.variants)
        except Exception as error:
            raise DsieError(f"{entry.path}, question {entry.name}: {describe(error)}") from error
        draw, choices = Draw(own_seed), []
        if question.is_choice:
            choices = draw.shuffled(question.slips.values())
            place = draw.pick([other for other in range(len(choices) + 1) if other != place])
            choices.insert(place, question.answer)
        group.variants.append(question)
        group.choices.append(choices)
    return group


def some_of_each_lesson(groups: Sequence[Group], seed: str, count: int) -> list[Group]:
    """So many questions of each lesson, chosen by the seed: a sum, a multiple choice, a sum and so on."""
    ranked = sorted(groups, key=lambda group: sha(f"{seed}/{group.entry.lesson}/{group.entry.name}"))
    chosen = []
    for lesson in {group.entry.lesson for group in groups}:
        own = [group for group in ranked if group.entry.lesson == lesson]
        in_turn = zip_longest([g for g in own if not g.choices[0]], [g for g in own if g.choices[0]])
        chosen += [group.entry for group in chain(*in_turn) if group][:count]
    return [group for group in groups if group.entry in chosen]
