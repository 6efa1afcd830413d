"""This code exists only so that reports of earlier releases verify. What it does must never change."""
