"""One reader for each format that is not plain text. Their libraries are slow to import, and most are optional."""
