"""`lexicon`: the translations of words."""
