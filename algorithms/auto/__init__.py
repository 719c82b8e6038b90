"""The default solver: a method for each kind of problem that uses its structure."""
