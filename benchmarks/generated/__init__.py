"""Seeded pictures with a truth, for fitting the blind decision and for scoring it."""
