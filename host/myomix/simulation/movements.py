"""What a simulated wearer can be asked to do. A movement maps muscles to activations."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from myomix._base.names import find_name
from myomix.errors import InputError
from myomix.protocol import Protocol, Sensor

Activations = Mapping[str, float]  # by muscle or group, from 0 at rest to 1 at its maximum

# The prime movers, at a firm and comfortable effort. The anatomy adds those that they bring along.
GESTURES: Mapping[str, Activations] = {
    "fist": {"FDS": 0.35, "FDP": 0.35, "FPL": 0.25},
    "open": {"ED": 0.35, "EDM": 0.35, "EI": 0.3, "EPL": 0.3, "EPB": 0.25, "APL": 0.25},
    "flex": {"FCR": 0.35, "FCU": 0.3, "PL": 0.3},
    "extend": {"ECRB": 0.35, "ECRL": 0.3, "ECU": 0.3},
}
_KNOWN: Mapping[str, Activations] = {
    **GESTURES,
    "tense": GESTURES["fist"],
    "flexion": GESTURES["flex"],
    "extension": GESTURES["extend"],
    "pinch": {"FPL": 0.35, "FDP-I": 0.35, "FDS-I": 0.25},
    "point": {"EI": 0.35, "ED": 0.15, "FDS-R": 0.25, "FDP-R": 0.25},
    "pronation": {"PT": 0.35, "PQ": 0.35},
    "supination": {"SUP": 0.35, "APL": 0.1},
    "radial deviation": {"ECRL": 0.35, "APL": 0.3, "FCR": 0.2},
    "ulnar deviation": {"ECU": 0.35, "FCU": 0.35},
    "elbow flexion": {"biceps": 0.35},
}
_UNLOADED = 0.2  # The share of the maximum that a pose with no effort target takes.


@dataclass(frozen=True)
class Action:
    """A movement at its usual effort, which is `share` of the most that the wearer can do."""

    activations: Activations
    share: float
    directions: Mapping[int, int] = field(default_factory=dict)  # by auxiliary input: +1 or -1


@dataclass(frozen=True)
class Repertoire:
    """The movements that a wearer knows, by name, and the sensors that they load."""

    actions: Mapping[str, Action]
    sensors: tuple[Sensor, ...] = ()

    @classmethod
    def of(cls, movements: Mapping[str, Activations] | Protocol | None) -> "Repertoire":
        """Take movements, a protocol's, or for None the common gestures. Raises InputError."""
        if isinstance(movements, Protocol):
            return cls._of_protocol(movements)
        named = _KNOWN if movements is None else movements
        return cls({name: plain_action(activations) for name, activations in named.items()})

    @classmethod
    def _of_protocol(cls, protocol: Protocol) -> "Repertoire":
        actions = {}
        for movement in protocol.movement:
            percent = movement.effort_percent or protocol.effort_percent
            if table := protocol.muscles:
                levels = table.levels([movement.name])[:, 0] / (table.full or 1)
                most = dict(zip(table.names, levels.tolist(), strict=True))
                usual = _UNLOADED
            else:
                known = cls.of(None).find(movement.name)
                most = {name: level / known.share for name, level in known.activations.items()}
                usual = known.share
            share = percent / 100 if percent else usual
            activations = {name: min(1, level * share) for name, level in most.items()}
            directions = {index: way for index, _, way in protocol.timing(movement)}
            actions[movement.name] = Action(activations, share, directions)
        return cls(actions, protocol.sensor)

    def find(self, name: str) -> Action:
        if (known := find_name(name, self.actions)) is not None:
            return self.actions[known]
        raise InputError(
            f"The simulated arm does not know the movement {name!r:.50}. Name one of "
            f"{', '.join(self.actions)}, or give the protocol a muscle table that has it."
        )


def plain_action(activations: Activations) -> Action:
    for name, level in activations.items():
        if not 0 <= level <= 1:
            raise InputError(f"{name} has an activation of {level}. Give 0 to 1, its maximum.")
    return Action(activations, max(activations.values(), default=0) or 1)
