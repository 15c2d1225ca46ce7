"""Terms: choose them, find their uses, translate them, and check that they are kept to."""
