"""`report`: the page of a finished run, and one in which to correct its links."""
