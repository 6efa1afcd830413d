"""This package says where each period stands, and what has to be done next. It changes nothing."""
