"""Calibrating load cells, flex sensors and amplifiers."""
