"""What did the camera do besides blur? Its curve, clipping, and pixels that are not the scene."""
