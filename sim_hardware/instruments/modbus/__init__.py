"""Simulated Modbus TCP devices: a plain one, the PLC and the Crevis coupler."""
