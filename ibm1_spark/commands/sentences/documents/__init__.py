"""From the files of documents and their translations to sentences."""
