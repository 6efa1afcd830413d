"""Dagster's definitions: assets, checks, jobs, the schedule and sensors."""
