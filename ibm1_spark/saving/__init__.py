"""Models on disk: the saved model, checkpoints and typed tables."""
