"""What do the frequencies say about the noise, and the weight that it calls for?"""
