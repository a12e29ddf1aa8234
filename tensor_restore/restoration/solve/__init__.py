"""Given the model, what was the scene?"""
