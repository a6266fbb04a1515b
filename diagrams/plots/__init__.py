"""Plots of results, drawn by matplotlib in the look that `charts` sets."""
