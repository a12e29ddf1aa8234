"""Fits the gauge, the critic and the decision of the blind search. `make fit` runs it."""
