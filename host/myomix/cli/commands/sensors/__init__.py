"""`myomix sensors` and its sub-commands."""

from myomix.cli.commands.sensors.loads import sensors

__all__ = ["sensors"]
