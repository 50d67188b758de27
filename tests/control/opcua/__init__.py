"""A package, so that the run which these tests share ends with them."""
