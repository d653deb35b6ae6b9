"""Measurements on recordings. Nothing here knows a device."""

from myomix._base.lazy import submodule_getter

__getattr__ = submodule_getter(__name__)
