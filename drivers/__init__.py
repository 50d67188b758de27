"""Instrument drivers: raw values in, raw values out."""
