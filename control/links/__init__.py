"""What the host does with each kind of instrument, beyond reading it."""
