"""What differs from place to place? A field of PSFs, a region, and parts that gain nothing."""
