"""The rig at a glance: its diagram with live values, or tiles."""
