"""The physics in plain NumPy: the disk, its linear theory, and the state's fields."""
