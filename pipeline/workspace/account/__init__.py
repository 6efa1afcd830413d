"""This package works out the account of a contract across its periods, and its flat tables."""
