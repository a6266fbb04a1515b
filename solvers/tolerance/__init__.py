"""The cost of rules for repairing a drifting item."""
