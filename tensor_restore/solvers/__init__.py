"""Krylov processes, the methods built on them, and the rules that choose μ."""
