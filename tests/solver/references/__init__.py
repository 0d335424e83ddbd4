"""Small solvers of the same equations by other methods. They import nothing from mpisgi.

They work in au, years and g/cm^2. The slow tests of test_references.py work out anew the figures that
other tests quote.
"""
