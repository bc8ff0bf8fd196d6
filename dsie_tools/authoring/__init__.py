"""From the masters in solutions/ to what students get: their notebooks, checks and bundle."""

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
ANSWER_LABEL = "**Your answer.**"
ANSWER_PROMPT = "*Double-click this cell, and write in place of this sentence.*"
