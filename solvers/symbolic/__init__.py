"""Closed formulas and equations. `derivation` leads from a question to a checked formula."""
