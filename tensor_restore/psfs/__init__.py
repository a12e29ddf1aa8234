"""Which kinds of blur are there? Each is one file, and one line in `kinds.py`."""
