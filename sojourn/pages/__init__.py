"""The report and its live preview."""
