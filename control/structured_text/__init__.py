"""A bench's logic and register map as an IEC 61131-3 program."""
