"""Bytes to lines: archives, encodings, pipes and cut points."""
