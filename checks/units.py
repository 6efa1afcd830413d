"""The sizes of the units of time and distance."""

from decimal import Decimal

SECONDS_IN = {"seconds": Decimal(1), "minutes": Decimal(60), "hours": Decimal(3600), "days": Decimal(86400)}
METRES_IN = {"m": Decimal(1), "km": Decimal(1000), "miles": Decimal("1609.344")}
OWN_UNITS = {"delay_seconds": "seconds", "hours": "hours", "km": "km"}
"""The fields that have a unit."""
