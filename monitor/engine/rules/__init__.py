"""The halt rules, one to a file, and the holds that they place."""
