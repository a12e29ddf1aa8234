"""The referee's second look: its network, its examples, and how it is trained."""
