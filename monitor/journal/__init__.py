"""A run as a list of steps: taking them, recording them, and taking them again."""
