"""This package turns a term's measure into a verdict and damages, in the same way for every kind of term."""
