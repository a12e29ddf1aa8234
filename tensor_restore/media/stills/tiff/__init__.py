"""What do a TIFF's pages and tags mean, and how are they written again?"""
