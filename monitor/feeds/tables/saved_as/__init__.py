"""Tables that were not saved as CSV. Each reader gives lines of tab-separated cells."""
