"""What a notebook imports: a set's `Checker`, a lesson's `your_turn`, and an author's `answer_key`."""

from .checker import Checker
from .in_lesson import your_turn
from .key import answer_key

__all__ = ["Checker", "answer_key", "your_turn"]
