"""The text of a PDF. It has only placed letters, from which its paragraphs are rebuilt."""
