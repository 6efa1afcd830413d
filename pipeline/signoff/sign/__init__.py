"""This package puts the parties' signatures on an issued report."""
