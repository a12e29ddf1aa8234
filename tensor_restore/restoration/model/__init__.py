"""How was the picture made? The capture, the blur at each place, and the data term."""
