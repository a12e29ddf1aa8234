"""Which blur is it, if any? Propose candidates, measure each once, and decide."""
