"""A whole distribution of grain sizes in each dust cell, in plain NumPy."""
