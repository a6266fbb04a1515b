"""Models and results to pictures. Results are handed in as plain data."""
