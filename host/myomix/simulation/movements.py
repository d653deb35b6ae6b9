"""What a simulated wearer can be asked to do. A movement maps muscles to activations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from myomix._base.names import find_name
from myomix.errors import InputError
from myomix.protocol import Protocol, Sensor
from myomix.protocol.movement import Movement
from myomix.simulation.anatomy import Anatomy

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
    "wrist flexion": GESTURES["flex"],
    "wrist extension": GESTURES["extend"],
    "pinch": {"FPL": 0.35, "FDP-I": 0.35, "FDS-I": 0.25},
    "point": {"EI": 0.35, "ED": 0.15, "FDS-R": 0.25, "FDP-R": 0.25},
    "pronation": {"PT": 0.35, "PQ": 0.35},
    "supination": {"SUP": 0.35, "APL": 0.1},
    "radial deviation": {"ECRL": 0.35, "APL": 0.3, "FCR": 0.2},
    "ulnar deviation": {"ECU": 0.35, "FCU": 0.35},
    "elbow flexion": {"biceps": 0.35},
    "elbow extension": {"triceps": 0.35},
}
# What the wearer does for `ignore`: the first of these that is not a gesture already.
_SPARE = (
    *("pronation", "supination", "ulnar deviation", "radial deviation", "pinch", "point"),
    *("elbow extension", "elbow flexion"),
)
_FREE = [muscles for name, muscles in _KNOWN.items() if not name.startswith("elbow")]
_RESISTED = 0.15  # of a free movement's travel
_UNLOADED = 0.2  # The share of the maximum that a pose with no effort target takes.


@dataclass(frozen=True)
class Action:
    """A movement at its usual effort, which is `share` of the most that the wearer can do.

    `travel` is how far the joints move: 1 in a free movement, and little against a resistance.
    """

    activations: Activations
    share: float
    travel: float
    directions: Mapping[int, int] = field(default_factory=dict)  # by auxiliary input: +1 or -1


@dataclass(frozen=True)
class Repertoire:
    """The movements that a wearer knows, by name, and the sensors that they load."""

    actions: Mapping[str, Action]
    sensors: tuple[Sensor, ...] = ()

    @classmethod
    def of(
        cls, movements: Mapping[str, Activations] | Protocol | None, limb: Anatomy | None = None
    ) -> "Repertoire":
        """Take movements, a protocol's, or for None the common gestures. Raises InputError."""
        if isinstance(movements, Protocol):
            return cls._of_protocol(movements, limb)
        named = _KNOWN if movements is None else movements
        return cls({name: plain_action(activations) for name, activations in named.items()})

    @classmethod
    def _of_protocol(cls, protocol: Protocol, limb: Anatomy | None) -> "Repertoire":
        common, table = cls.of(None), protocol.muscles
        actions: dict[str, Action] = {}
        # A spare movement is chosen last, when all that it must differ from are known.
        for movement in sorted(protocol.movement, key=_is_spare):
            if _is_spare(movement):
                known = spare_action(list(actions.values()), limb)
            elif table and not movement.is_ignored:
                levels = table.levels([movement.name])[:, 0] / (table.full or 1) * _UNLOADED
                known = Action(dict(zip(table.names, levels.tolist(), strict=True)), _UNLOADED, 1)
            else:
                known = common.find(movement.name)
            percent = movement.effort_percent or protocol.effort_percent
            share = percent / 100 if percent else known.share
            most = {name: level / known.share for name, level in known.activations.items()}
            timing = protocol.timing(movement)
            is_pushed = any(sensor.kind == "force" for _, sensor, _ in timing)
            actions[movement.name] = Action(
                {name: min(1, level * share) for name, level in most.items()},
                share,
                _RESISTED if is_pushed or (movement.pose and movement.pose.push) else known.travel,
                {index: way for index, _, way in timing},
            )
        return cls(actions, protocol.sensor)

    def find(self, name: str) -> Action:
        if (known := find_name(name, self.actions)) is not None:
            return self.actions[known]
        raise InputError(
            f"The simulated arm does not know the movement {name!r:.50}. Name one of "
            f"{', '.join(self.actions)}, or give the protocol a muscle table that has it."
        )


def plain_action(activations: Activations) -> Action:
    """Take a common movement of the hand as free, and any other as made against a resistance."""
    for name, level in activations.items():
        if not 0 <= level <= 1:
            raise InputError(f"{name} has an activation of {level}. Give 0 to 1, its maximum.")
    share = max(activations.values(), default=0) or 1
    return Action(activations, share, 1 if activations in _FREE else _RESISTED)


def spare_action(taken: Sequence[Action], limb: Anatomy | None) -> Action:
    """Choose a movement to ignore, which has other prime movers than each of those taken."""
    for muscles in (_KNOWN[name] for name in _SPARE):
        is_new = all(muscles.keys() != action.activations.keys() for action in taken)
        if is_new and (limb is None or all(map(limb.has, muscles))):
            return plain_action(muscles)
    raise InputError(
        "The simulated arm has no movement left to make for the cue ignore. "
        "Leave out that cue, or one of the gestures."
    )


def _is_spare(movement: Movement) -> bool:
    return movement.is_ignored and not find_name(movement.name, _KNOWN)
