"""A PLC for the tests. It runs blark's parse tree, and imports nothing of thermorig."""
