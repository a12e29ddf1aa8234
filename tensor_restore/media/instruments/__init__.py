"""What do the numbers of a camera's sensor, a telescope or a scanner of bodies mean?"""
