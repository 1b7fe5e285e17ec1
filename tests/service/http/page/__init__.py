"""A package, so that the browser closes with its last test: its event loop would stop other tests' own."""
