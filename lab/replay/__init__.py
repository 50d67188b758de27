"""Plays a recorded run again: into the logic, or into the physics."""
