"""Linear matrix inequalities as data: solved in floating point, checked exactly."""
