"""A public surface as facts by path, and the rule for what a later release may not lose.

A path says how a user reaches a thing, as in `check().advice[].text` or `fit --method`. It never
holds the class or the module of a result, so those may change. In a path, `[]` is any item of a
sequence, and `[*]` is any key that the data gave, such as a channel's name.
"""

import enum
import inspect
import json
import re
import typing
from collections.abc import Mapping
from fnmatch import fnmatchcase
from numbers import Number
from pathlib import Path, PurePath

import numpy as np
from pydantic import BaseModel

import myomix

# The names of channels, cues and muscles in the probes' inputs.
_DATA_NAME = re.compile(r"ch\d+(-ch\d+)?|fist|open|flex|rest|[A-Z]{2,4}(-[IR])?")
_OPERATORS = ("__array__", "__enter__", "__getitem__", "__iter__", "__len__", "__lt__", "__next__")
_KINDS = {
    "null": type(None),
    "boolean": bool | np.bool_,
    "number": Number,
    "string": str,
    "path": PurePath,
    "array": np.ndarray | np.void,
    "tuple": tuple,
    "list": list,
    "mapping": Mapping,
}
_SHARED_CLASSES = ("Recording", "Profile", "Protocol", "Montage")
# These can be reached, but are the workings of a class, and no page of the manual shows them.
_WORKINGS = (
    "*.checked",
    "*.model_*",
    "*.respelt",
    "Recording.source.*",
    "*Arm*.band",
    "*Arm*.limb",
    "*SteadyMuscle*.shapes",
    "*truth.anatomy",
    "*truth.joined",
)


def releases():
    """The folder of each release that has been recorded."""
    return sorted(Path(__file__).parent.glob("[0-9]*.*"))


class Facts(dict):
    """The facts that a probe finds, by path.

    Given the `released` facts, it visits only their attributes, so it never runs a newer property.
    """

    def __init__(self, released=None):
        super().__init__()
        self._released = released

    def name(self, path, thing, only=None):
        """Add a function with its parameters, or a class with all its members or `only` some."""
        self[path] = {}
        if inspect.isclass(thing) and issubclass(thing, BaseException):
            bases = Warning, ValueError, OSError, RuntimeError, Exception, myomix.MyomixError
            self[path] = {"bases": [base.__name__ for base in bases if issubclass(thing, base)]}
            return
        if only is None:
            self._parameters(path, thing)
        if inspect.isclass(thing):
            # A field is held as a parameter here, and as an attribute by a probe of an instance.
            fields = inspect.signature(thing).parameters
            for name in only or self._members(path, thing):
                if name not in fields and hasattr(thing, name):
                    self[f"{path}.{name}"] = {}
                    if inspect.isroutine(member := getattr(thing, name)) and name[0] != "_":
                        self._parameters(f"{path}.{name}", member)

    def value(self, path, value, only=None):
        """Add a result and all that it holds, or `only` some of its attributes."""
        self._kind(path, kind := _kind_of(value))
        if kind == "mapping":
            for key, item in value.items():
                self._part(f"{path}[{_general(key)}]", item)
        elif kind == "array":
            for field in value.dtype.names or ():
                self._part(f"{path}[{field}]", value[field])
        elif kind == "tuple" and hasattr(value, "_fields"):
            self[path]["order"] = list(value._fields)
        if kind in ("tuple", "list") and self._has_items(path, value):
            for item in value:
                self._part(f"{path}[]", item)
        for name in only or self._members(path, value):
            if hasattr(value, name):
                self._attribute(f"{path}.{name}", name, getattr(value, name))

    def columns(self, path, names):
        """Add a table's columns. A run of them that the data named is one `*`."""
        names = [_general(name) for name in names]
        kept = [name for at, name in enumerate(names) if name != "*" or names[at - 1 : at] != ["*"]]
        self[path] = {"order": kept}

    def command(self, path, command):
        """Add a command with its arguments, its flags and its sub-commands."""
        self[path] = {}
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            fact = {"values": 0 if getattr(each, "is_flag", False) else each.nargs}
            fact |= {"required": True} if each.required else {"default": _plain(each.default)}
            fact |= {"repeats": True} if each.multiple else {}
            fact |= {"choices": choices} if (choices := _choices(each)) else {}
            if each in arguments:
                self[f"{path} <argument {arguments.index(each)}>"] = fact
                continue
            for flags in each.opts, each.secondary_opts:
                for flag in flags:
                    others = sorted(set(flags) - {flag})
                    self[f"{path} {flag}"] = fact | ({"also": others} if others else {})
        for name, each in getattr(command, "commands", {}).items():
            self.command(f"{path} {name}", each)

    def _has_items(self, path, sequence):
        """A named tuple is held by its fields, unless the release gave a plain tuple there."""
        return not hasattr(sequence, "_fields") or f"{path}[]" in (self._released or ())

    def _part(self, path, value):
        shared = [name for name in _SHARED_CLASSES if isinstance(value, getattr(myomix, name))]
        if shared:  # Each of these has a probe of its own.
            self._kind(path, f"myomix.{shared[0]}")
        else:
            self.value(path, value)

    def _attribute(self, path, name, value):
        if name in _OPERATORS:
            self[path] = {}
        elif inspect.isroutine(value):
            self._kind(path, "method")
            self._parameters(path, value)
            if name == "summary":
                self.value(f"{path}()", value())
        elif name == "table" and isinstance(value, Mapping):
            self.columns(path, value)
        else:
            self._part(path, value)

    def _kind(self, path, kind):
        fact = self.setdefault(path, {})
        fact["is"] = sorted({kind, *fact.get("is", ())})

    def _members(self, path, thing):
        if self._released is not None:
            start = f"{path}."
            rests = (each[len(start) :] for each in self._released if each.startswith(start))
            return [rest for rest in rests if rest.isidentifier()]
        classes = (thing if inspect.isclass(thing) else type(thing)).__mro__
        own = [each for each in classes if each.__module__.startswith("myomix")]
        if not own or isinstance(thing, enum.Enum):
            return []
        names = {name for each in (*own, thing) for name in getattr(each, "__dict__", ())}
        return [
            name
            for name in sorted(names)
            if (name[0] != "_" or name in _OPERATORS)
            and not any(fnmatchcase(f"{path}.{name}", pattern) for pattern in _WORKINGS)
        ]

    def _parameters(self, path, function):
        found = inspect.signature(function).parameters.values()
        for position, each in enumerate(each for each in found if each.name != "self"):
            if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                self[f"{path}({'*' if each.kind is each.VAR_POSITIONAL else '**'})"] = {}
                continue
            ways = [] if each.kind is each.KEYWORD_ONLY else [f"position {position}"]
            fact = {"passed by": ways + ([] if each.kind is each.POSITIONAL_ONLY else ["keyword"])}
            is_required = each.default is each.empty
            fact |= {"required": True} if is_required else {"default": _plain(each.default)}
            self[f"{path}({each.name}=)"] = fact


def losses(released, present):
    """A sentence for each released fact that no longer holds."""
    found, gone = [], []
    for path, fact in released.items():
        if path in present:
            found += [f"{path}: {change}" for change in _changes(fact, present[path])]
        elif not (_is_incidental(path, released) or any(_is_within(path, each) for each in gone)):
            gone.append(path)
            found.append(f"{path} is gone")
    for path, fact in present.items():
        owner = re.sub(r"(\(\w+=\)| -[\w-]+| <argument \d+>)$", "", path)
        if fact.get("required") and path not in released and owner in released:
            found.append(f"{path} is new, and required")
    return found


def save(path, probes):
    """Write the facts of each probe as JSON, with a line for each fact."""
    blocks = []
    for name, facts in probes.items():
        lines = [f"    {json.dumps(key)}: {json.dumps(fact)}" for key, fact in facts.items()]
        blocks.append(f"  {json.dumps(name)}: {{\n" + ",\n".join(lines) + "\n  }")
    path.write_bytes(("{\n" + ",\n".join(blocks) + "\n}\n").encode())


def _changes(old, new):
    for key, before in old.items():
        now = new.get(key)
        if key == "required" or (key == "choices" and now is None):
            continue  # To ask for less breaks no caller.
        if key == "is":
            holds = _kinds_hold(set(before), set(now or ()))
        elif key == "order":
            holds = (now or [])[: len(before)] == before
        elif key in ("also", "bases", "choices", "passed by"):
            holds = set(before) <= set(now or ())
        else:
            holds = key in new and _contains(now, before)
        if not holds:
            label = "type" if key == "is" else key
            yield f"{label} was {before!r}, and is {repr(now) if key in new else 'absent'}"


def _kinds_hold(before, now):
    """A value that could be null may be so again, and an object is held by its attributes alone."""
    if before == {"null"} or (now == {"null"} and "null" in before):
        return True
    known = now - {"null"}
    return bool(known) and (known <= before or "object" in before)


def _contains(whole, part):
    if isinstance(part, dict) and isinstance(whole, dict):
        return all(key in whole and _contains(whole[key], each) for key, each in part.items())
    if isinstance(part, list) and isinstance(whole, list):
        return len(whole) == len(part) and all(map(_contains, whole, part))
    return whole == part


def _is_incidental(path, released):
    """Whether this is a plain item of a collection, such as a remark, which may now be empty."""
    return path.endswith(("[]", "[*]")) and set(released[path]["is"]) <= {"number", "string"}


def _is_within(path, owner):
    return path.startswith(owner) and path[len(owner)] in ".[( "


def _kind_of(value):
    return next((name for name, kind in _KINDS.items() if isinstance(value, kind)), "object")


def _general(key):
    return "*" if not isinstance(key, str) or key.isdigit() or _DATA_NAME.fullmatch(key) else key


def _plain(default):
    if isinstance(default, enum.Enum):
        return default.value
    if isinstance(default, BaseModel):
        return default.model_dump(mode="json")
    if isinstance(default, tuple | list):
        return [_plain(each) for each in default]
    if isinstance(default, PurePath):
        return default.as_posix()
    return default if isinstance(default, str | Number | None) else "<an object>"


def _choices(parameter):
    if hasattr(parameter, "type"):  # Typer's older versions give Click's types.
        return [str(_plain(each)) for each in getattr(parameter.type, "choices", ())]
    annotation = parameter.type_descriptor.annotation
    if typing.get_origin(annotation) is typing.Literal:
        return [str(each) for each in typing.get_args(annotation)]
    kinds = (annotation, *typing.get_args(annotation))
    return [str(each.value) for kind in kinds if isinstance(kind, enum.EnumType) for each in kind]
