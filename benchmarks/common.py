"""The real recordings, the scoring scripts beside them, and printing."""

import sys
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
# For an `Arm` under an isometric load, whose hand and muscles stay where they are.
CLAMPED: dict[str, Any] = {"transitions": 0, "sliding": 0}


def data(name: str) -> Path:
    """A recording, such as `3dc-10ch/s01_train.npz`."""
    path = SHARED / "data" / name
    if not path.exists():
        sys.exit(f"This benchmark needs the real recording {path}, which is absent.")
    return path


def tool(name: str) -> ModuleType:
    """Import a scoring script: `judge`, `splice`, `natural` or `stage`."""
    sys.dont_write_bytecode = True
    sys.path.append(str(SHARED / "tools"))
    return import_module(name)


def picture_path(name: str) -> Path:
    folder = ROOT / "build" / "bench"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / name


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (cell if isinstance(cell, str) else f"{cell:.3g}" for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
