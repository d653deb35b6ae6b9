"""This package reads and writes NumPy archives."""
