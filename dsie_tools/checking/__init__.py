"""What an exercise notebook imports: the `check` of its answers, and an author's `answer_key`."""

from .checker import Checker
from .key import answer_key

__all__ = ["Checker", "answer_key"]
