"""How is a photo solved, with its edges, lamps and holes?"""
