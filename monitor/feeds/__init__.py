"""From bytes and files to events."""
