"""The Help Desk's commands, and who may give them."""
