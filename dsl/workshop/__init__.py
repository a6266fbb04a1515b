"""A workshop's count tables and event logs. `records` reads either."""
