"""Myoelectric signs of fatigue: `myomix.fatigue`."""
