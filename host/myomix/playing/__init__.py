"""Playing live: from one or more devices to any sinks, through lost links and new profiles."""

from myomix.playing.feed import Feed
from myomix.playing.player import PlayedDevice, Player, arm_name, make_arms

Arm = PlayedDevice  # Released programs use this name.

__all__ = ["Arm", "Feed", "Player", "arm_name", "make_arms"]
