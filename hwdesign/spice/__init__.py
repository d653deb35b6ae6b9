"""Simulations of the circuits in ngspice. `python -m hwdesign.spice` redraws their figures."""
