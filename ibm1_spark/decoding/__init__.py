"""From trained models to links and scores."""
