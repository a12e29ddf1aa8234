"""The two small networks that predict a gain: of a PSF, and of a finished blend."""
