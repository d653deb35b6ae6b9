"""Receiver operating characteristics of single-channel triggers: `myomix roc`."""
