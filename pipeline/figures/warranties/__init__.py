"""This package works out when each unit's warranties end, and which failures they cover."""
