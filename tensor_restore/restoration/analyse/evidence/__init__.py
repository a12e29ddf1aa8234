"""What does a picture say of its blur: by its look, by its spectrum, and in a trial?"""
