"""This package computes one `Results` from the records and the terms. It reads no file and no clock."""
