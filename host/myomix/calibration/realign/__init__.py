"""Adapting a profile to a band that was put on again: `myomix.realign`."""
