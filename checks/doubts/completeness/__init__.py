"""Is it all there? These checks find records that may exist, and were not delivered."""
