"""Along which path did the camera move?"""
