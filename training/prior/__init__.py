"""The learned prior: three stages for the brightness, and one for the colour."""
