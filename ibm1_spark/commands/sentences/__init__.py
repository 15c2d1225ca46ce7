"""`sentences`: the sentence pairs of documents and their translations."""
