"""This package decides whether records can be trusted.

It holds their fields, their pandera schemas, and the checks across records.
"""
