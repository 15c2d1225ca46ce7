"""`project`: labels and inline tags, carried to translations."""
