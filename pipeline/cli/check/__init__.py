"""This package is `railattest check`, which shows what the product understands of a workspace or a file."""
