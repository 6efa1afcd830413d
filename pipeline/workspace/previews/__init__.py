"""This package shows how a file would be read, and what it would change, before anything is stored."""
