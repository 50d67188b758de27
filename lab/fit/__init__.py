"""Adjusts a model's settings to a record."""
