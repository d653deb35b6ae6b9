"""Reaching a package's modules as attributes, without importing them all beforehand."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType


def submodule_getter(package: str) -> Callable[[str], ModuleType]:
    """Make a package's `__getattr__`, which imports one of its modules on first use."""

    def get(name: str) -> ModuleType:
        if name.startswith("_") or not name.isidentifier() or not find_spec(f"{package}.{name}"):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return get
