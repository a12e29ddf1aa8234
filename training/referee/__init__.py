"""The referee: its look at a picture alone, and its judgement of a result beside it."""
