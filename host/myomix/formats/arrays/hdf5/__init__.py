"""This package reads HDF5 files."""
