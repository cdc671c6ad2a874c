"""Who is asking: users, passwords, tokens and sessions."""
