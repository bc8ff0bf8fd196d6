"""Exams with drawn numbers. A file of the bank imports these names, and `dsie-teach exam` does the rest."""

from .questions import Draw, Question, other_choices

__all__ = ["Draw", "Question", "other_choices"]
