"""What did the user ask for? Frozen, validated once, and free of numpy, so that --help is quick."""
