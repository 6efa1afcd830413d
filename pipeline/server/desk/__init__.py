"""The desk is a period's work in the browser.

It has no rules of its own, and calls what the commands call.
"""
