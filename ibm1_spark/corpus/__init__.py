"""From files to sentence pairs, and back."""
