"""Checking, releasing and grading exercises, and reproducing the paper."""
