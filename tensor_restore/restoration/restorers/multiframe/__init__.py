"""What do a frame's neighbours, which are blurred in other ways, say of its scene?"""
