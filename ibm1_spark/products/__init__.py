"""What is made from a model or its links."""
