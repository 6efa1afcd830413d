"""This package is the command line.

A command imports what it needs only when it runs, so that `--help` is quick. The docstring of a command's
function is its help text.
"""
