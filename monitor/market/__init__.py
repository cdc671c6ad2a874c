"""The market's vocabulary: prices, times, symbols and events."""
