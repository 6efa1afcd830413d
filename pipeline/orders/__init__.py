"""This package carries out the orders that people give at the desk."""
