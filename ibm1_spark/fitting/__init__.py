"""Learn from a corpus: a model, its tuning or a phrase table."""
