"""Whether records can be trusted: their fields, their pandera schemas, and the checks across records."""
