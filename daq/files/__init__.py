"""Reading the files that people write by hand, and saying where they went wrong."""
