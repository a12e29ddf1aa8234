"""The command line: its commands, options, progress and messages."""
