"""From sentences to numbers: tokens, vocabularies and blocks, and the checks of a text."""
