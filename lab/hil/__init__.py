"""A real PLC in the loop: forced inputs, with our own logic running beside it."""
