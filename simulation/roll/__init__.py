"""A camera roll: pictures of every kind that someone may run the tool over, with truths."""
