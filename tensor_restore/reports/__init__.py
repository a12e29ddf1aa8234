"""What do we tell and keep?"""
