"""A user's bytes to typed rows, or a refusal."""
