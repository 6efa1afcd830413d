"""This package gathers from the ledger what a report shows, and writes the draft."""
