"""This package gathers the case file, which is what a lawyer or an expert asks for in a dispute."""
