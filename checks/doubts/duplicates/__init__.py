"""Is it there once? These checks find one event in two records, or two events in one."""
