"""What an exercise notebook imports: `Checker`, and an author's `answer_key`. See `dsie_tools.checking`."""

from dsie_tools.checking import Checker, answer_key

__all__ = ["Checker", "answer_key"]
