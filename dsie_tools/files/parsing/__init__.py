"""Text, numbers, times and headings as people and PMUs write them. A learner can skip this folder."""
