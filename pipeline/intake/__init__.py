"""This package turns the bytes of a user's file into typed rows, or refuses the file.

`reading.read_delivery` leads through the steps. `formats` turns the bytes into a grid of text, `sources` maps
its columns to the fields of a record, and `values` gives the text its type. `collector` gathers the `faults`.
"""
