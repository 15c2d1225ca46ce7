"""Read a glossary or a dictionary: TBX, a table, a list of words, or our own JSON Lines."""
