"""The window's tables, lists and controls."""
