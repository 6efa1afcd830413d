"""This package records what a user decides: rulings, confirmations, comments and withdrawals."""
