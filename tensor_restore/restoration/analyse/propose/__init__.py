"""Which PSFs are worth measuring? One kind of blur a file."""
