"""Runs files through the engine, and tells what came of it."""
