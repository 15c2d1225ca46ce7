"""`align`: the links of new text, from a saved model or an encoder."""
