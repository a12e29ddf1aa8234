"""Pictures, stacks and arrays: one format a file."""
