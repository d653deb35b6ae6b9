"""Simulated EMG, for demos and for tests that need to know the truth."""

from myomix._base.lazy import submodule_getter

__getattr__ = submodule_getter(__name__)
