"""The files of a run: their layout, reader and writers. The only package that imports h5py."""
