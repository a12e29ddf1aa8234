"""Arrays in, arrays out: in what order?"""
