"""The processes that run the definitions: at a terminal, or behind the web server."""
