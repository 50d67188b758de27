"""Test protocols as files: checked whole, then run a scan at a time."""
