"""Scenes and a camera, for the tests, the benchmarks and training."""
