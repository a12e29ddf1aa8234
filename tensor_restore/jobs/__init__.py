"""One file in, one file and one report out; and batches of those."""
