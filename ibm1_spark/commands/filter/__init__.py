"""`filter`: the pairs of a corpus that translate each other."""
