"""Everything that crosses ranks. The only package that imports mpi4py."""
