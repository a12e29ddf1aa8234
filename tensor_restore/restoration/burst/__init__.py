"""Several shots of one scene, as one sharp photo."""
