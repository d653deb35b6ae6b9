"""Electrode contact from raw counts. `myomix.dsp.contact` holds the rules."""

from myomix.dsp.contact import Contact, assess

__all__ = ["Contact", "assess"]
