"""`haltmon demo`: the real daemon, fed a reconstruction of 9 March 2020."""
