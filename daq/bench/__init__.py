"""The bench file: one description of a rig, checked whole before any hardware is touched."""
