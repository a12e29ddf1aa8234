"""What happened to a folder of pictures, as a page to look at?"""
