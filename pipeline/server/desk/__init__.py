"""The desk: a period's work in the browser. It has no rule of its own, and calls what the commands call."""
