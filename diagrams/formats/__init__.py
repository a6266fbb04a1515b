"""One writer for each file format. All are given the same scene."""
