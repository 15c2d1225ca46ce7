"""`report`: the page of a finished run, written again."""
