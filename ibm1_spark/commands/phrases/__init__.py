"""`phrases`: a phrase table from a corpus and its links."""
