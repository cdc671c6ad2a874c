"""The audit trail: what is recorded, and how it is read back and checked."""
