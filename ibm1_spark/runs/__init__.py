"""Whole jobs: read, train, decode and write a folder; and batches of them."""
