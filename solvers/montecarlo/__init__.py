"""The event simulator. It shares no numerics with the solver, so that each checks the other."""
