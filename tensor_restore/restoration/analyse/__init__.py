"""Which blur is it? The blur map, a search for each kind, and a trial of what they propose."""
