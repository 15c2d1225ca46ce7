"""Links: their formats, symmetrization, evaluation and drawing."""
