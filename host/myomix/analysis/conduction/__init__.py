"""Muscle-fibre conduction velocity, and the innervation zone."""
