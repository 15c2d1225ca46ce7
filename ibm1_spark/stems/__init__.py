"""A lexicon of the first letters of words, with which `filter` and `sentences` score pairs."""
