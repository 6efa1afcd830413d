"""What a script would do: count the late journeys, with no validation, ledger or report."""

import sys

import pandas as pd

journeys = pd.read_csv(sys.argv[1], engine="pyarrow")
planned, actual = (pd.to_datetime(journeys[f"{name}_arrival"], utc=True) for name in ("planned", "actual"))
print(((actual - planned).dt.total_seconds() >= 20).sum())
