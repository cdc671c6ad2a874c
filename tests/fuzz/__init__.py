"""Fuzzing for the decoder, the symbol parser and the engine. `python -m tests.fuzz` runs it."""
