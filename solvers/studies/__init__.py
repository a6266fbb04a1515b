"""Measures at many values of the parameters: batches, searches and slopes."""
