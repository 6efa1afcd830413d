"""This package runs one contract's folder, for the command line, the assets and sign-off alike."""
