"""What a valid record is: its fields, its pandera schema and the rules across records."""
