"""`tune`: a model's choice of links, fitted to some gold links."""
