"""What placeholders need beyond what tags do: matching, order, spaces and valid Markdown."""
