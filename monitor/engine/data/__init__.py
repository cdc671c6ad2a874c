"""What is known of the market, and how far it can be believed. Nothing here places a hold."""
