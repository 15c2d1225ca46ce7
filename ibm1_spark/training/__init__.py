"""EM alone: the loop, its stopping rules, the size of the table, and the worksheet."""
