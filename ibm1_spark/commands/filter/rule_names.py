"""The names of the filter's rules, which --help needs before NumPy is imported."""

# Of the rules that a pair breaks, the first one counts.
FILTER_RULES = ("garbled", "no_words", "exchanged", "language", "numbers", "codes")
