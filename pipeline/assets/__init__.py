"""The stages as Dagster assets, and all that runs them unattended."""
