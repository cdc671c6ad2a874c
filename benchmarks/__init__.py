"""haltmon beside its baselines and peers. Every figure that counts is a ratio within one run."""
