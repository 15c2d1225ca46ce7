"""Models on disk: the saved model, and typed tables."""
