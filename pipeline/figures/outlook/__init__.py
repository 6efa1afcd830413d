"""Trends so far, and the risk for next quarter."""
