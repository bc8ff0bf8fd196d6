"""Speed for large networks and long recordings. It changes no result, so a learner can skip it."""
