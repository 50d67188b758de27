"""Data loggers that speak SCPI, reached through VISA."""
