"""The small networks that learn from figures: a PSF's gain, and a blend's weights and gain."""
