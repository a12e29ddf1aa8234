"""What is kept? The blend of the results, or one PSF in full; and the verdict in words."""
