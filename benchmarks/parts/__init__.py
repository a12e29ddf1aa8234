"""One module for each part of `make bench`. Each has `run(scratch)`."""
