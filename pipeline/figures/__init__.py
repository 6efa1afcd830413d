"""Frames and terms in, one `Results` out. Nothing here reads a file or the clock."""
