"""EM alone: the loop, its stopping rules and the size of the table."""
