"""What haltmon is compared with. Each is a script of its own, run as a child process."""
