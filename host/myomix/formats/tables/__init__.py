"""This package reads and writes text tables with a row for each sample."""
