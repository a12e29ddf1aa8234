"""Which linear filter undoes this PSF, at this boundary?"""
