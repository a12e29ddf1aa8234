"""How is a whole tensor restored at once? Volumes, mixed channels, photon counts and bounds."""
