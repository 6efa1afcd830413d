"""Verdicts and the money that follows from them."""
