"""This package finds what changed between two revisions of a report, and why."""
