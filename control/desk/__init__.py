"""The operator's desk: what a viewer sees of a running experiment, and what it may do."""
