"""What a notebook imports to check a learner's answers. The code is in `dsie_tools.checking`."""

from dsie_tools.checking import Checker, answer_key, your_turn

__all__ = ["Checker", "answer_key", "your_turn"]
