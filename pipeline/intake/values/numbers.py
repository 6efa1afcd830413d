"""This module is merged into `pipeline.intake.values.conventions`."""

from pipeline.intake.values.conventions import number_readings as number_readings
