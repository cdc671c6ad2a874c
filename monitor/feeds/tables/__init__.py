"""CSV files: quotes, ticks, bars, daily reference data, and events by their field names."""
