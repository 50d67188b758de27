"""Puts a bench together, real or simulated."""
