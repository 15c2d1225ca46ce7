"""Files -> sentence pairs -> vocabularies -> blocks of integer arrays."""
