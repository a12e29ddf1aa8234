"""Given the blur, what was the scene?"""
