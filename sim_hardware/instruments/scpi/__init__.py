"""Simulated SCPI data loggers: the Keysight 34970A family and the HP 75000."""
