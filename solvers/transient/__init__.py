"""State probabilities over time. `course` chooses the method."""
