"""This module is merged into `pipeline.intake.tables`."""

from pipeline.intake.tables import read_causes as read_causes
