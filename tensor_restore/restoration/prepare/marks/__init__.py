"""What lies on top of the scene? Captions, flat corners and stuck pixels."""
