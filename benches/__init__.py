"""The bundled benches: a folder each, with `bench.toml` and its campaigns."""
