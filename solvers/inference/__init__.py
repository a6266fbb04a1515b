"""Parameters from a fleet's records. `estimation` leads from totals to estimates with intervals."""
