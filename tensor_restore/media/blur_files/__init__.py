"""What does a PSF, a channel mix or a mask look like on disk?"""
