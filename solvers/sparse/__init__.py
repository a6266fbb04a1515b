"""Long-run solutions of chains that are too large for dense matrices. `large` chooses the method."""
