"""What passes between the stages? Frames, a film's shots, and the account of a run."""
