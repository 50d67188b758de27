"""Turns the file of another logger into a run."""
