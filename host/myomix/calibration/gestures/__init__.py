"""Fitting and judging outputs that are gestures. docs/fitting.md has the method."""
