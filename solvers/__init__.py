"""Model to numbers and formulas. Nothing here prints or touches a file."""
