"""This package puts figures and codes into the words of the reader's language."""
