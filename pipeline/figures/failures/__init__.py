"""From failure and usage records to reliability."""
