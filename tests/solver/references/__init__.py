"""Small solvers of the same equations by other methods. They import nothing from mpisgi.

They work in au, years and g/cm^2. `python tests/solver/references/NAME.py` prints one's figures.
"""
