"""This module is merged into `checks.cover`."""

from checks.cover import usage_gaps as usage_gaps
