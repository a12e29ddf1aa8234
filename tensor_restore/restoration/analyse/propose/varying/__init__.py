"""Which field might it be? One file for each way in which a blur varies over the frame."""
