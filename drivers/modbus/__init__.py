"""Modbus devices over TCP or a serial line: PLCs and the Crevis I/O coupler."""
