"""Links: their formats, symmetrization and evaluation."""
