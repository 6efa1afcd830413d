"""From downtime records to time-based availability."""
