"""What is a scene likely to be? A prior is one file, and one line in `table.py`."""
