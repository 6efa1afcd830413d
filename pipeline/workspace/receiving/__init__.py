"""This package takes the contract's files and the inbox's records into the ledger."""
