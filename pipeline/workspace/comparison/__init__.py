"""What differs between two sets of figures, terms or rows. No I/O."""
