"""This module is merged into `checks.fields`."""

from checks.fields import METRES_IN as METRES_IN
from checks.fields import OWN_UNITS as OWN_UNITS
from checks.fields import SECONDS_IN as SECONDS_IN
