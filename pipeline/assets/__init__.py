"""This package holds Dagster's definitions: the assets, checks, jobs, schedule and sensors."""
