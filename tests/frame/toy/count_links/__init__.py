"""`count-links`: a toy job, which shows all that a new one needs."""
