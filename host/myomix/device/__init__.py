"""Talking to a device over its link, and being one."""

from myomix._base.lazy import submodule_getter
from myomix.device.client import Device
from myomix.device.front_end import FrontEnd
from myomix.device.status import Status
from myomix.device.stream import Chunk, Stream
from myomix.device.virtual.shell import VirtualDevice

__all__ = ["Chunk", "Device", "FrontEnd", "Status", "Stream", "VirtualDevice"]
__getattr__ = submodule_getter(__name__)
