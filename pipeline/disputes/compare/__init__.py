"""`compare`: one's own records against those of a report, under the report's terms."""
