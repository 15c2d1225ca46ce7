"""`score`: the log probability of each pair."""
