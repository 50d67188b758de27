"""Alarms: what raises them, their life after ISA-18.2, and telling people who are away."""
