"""Plots of a run, live or finished."""
