"""Estimating by areas: Algorithms 2 and 3, the areas' messages, and the static solver for slow meters."""
