"""This package gives the words of a report's first page, which is printed and verified from them."""
