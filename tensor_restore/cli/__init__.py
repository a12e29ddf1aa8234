"""One thin module per command: options, progress and messages."""
