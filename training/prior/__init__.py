"""Trains the learned prior. `make train` runs it."""
