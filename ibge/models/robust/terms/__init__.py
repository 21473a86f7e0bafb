"""A file for each term of the model that is estimated outside the compiled moves."""
