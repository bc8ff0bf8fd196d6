"""Checking, releasing and grading exercises, and reproducing the paper."""

from .checker import Checker
from .key import answer_key

__all__ = ["Checker", "answer_key"]
