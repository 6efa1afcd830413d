"""This package finds what one side has done since both parties last agreed, and how to undo it."""
