"""Results by day and by step, with their coverage and their uncertainty."""
