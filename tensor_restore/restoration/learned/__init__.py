"""What does the learned restorer make of a picture? And the one place that runs a network."""
