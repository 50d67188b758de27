"""The benchmarks. Each module has a `measure(scratch)` that prints its figures."""
