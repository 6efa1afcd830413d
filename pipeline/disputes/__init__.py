"""This package holds what the parties use when they disagree: `explain`, `diff`, `compare` and `audit`."""
