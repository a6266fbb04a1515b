"""Markov chains in other tools' formats. `imports` reads any of them."""
