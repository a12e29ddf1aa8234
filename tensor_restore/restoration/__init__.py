"""Arrays in, arrays out: picks the operator, the engine and the weight."""
