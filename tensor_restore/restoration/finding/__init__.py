"""Which blur is it? Each kind proposes PSFs, and the picture's spectrum chooses among them."""
