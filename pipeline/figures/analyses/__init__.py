"""This package computes the figures that inform the reader and decide no verdict."""
