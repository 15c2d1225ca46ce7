"""`batch`: training on several corpora in one application."""
