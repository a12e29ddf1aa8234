"""The learned restorer: its network, and a camera that runs on the same device."""
