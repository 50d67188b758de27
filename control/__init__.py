"""Logic, campaigns and the running experiment."""
