"""This package holds the processes that run Dagster's definitions, at a terminal or behind the web server."""
