"""Which blur is it? The look, a search for each kind, and a trial of what they propose."""
