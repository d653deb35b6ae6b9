"""Electrode contact and placement: `myomix.check`."""
