"""All that decides. It is pure: events and times go in, and records come out."""
