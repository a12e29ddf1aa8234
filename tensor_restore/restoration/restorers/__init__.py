"""What was the scene? One file or folder for each way to a result."""
