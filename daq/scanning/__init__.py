"""Reading every instrument, each on its own, and making one row of their answers."""
