"""The figures that inform and decide no verdict."""
