"""Align the sentences of two documents. A bead joins some sentences of e to some of f."""
