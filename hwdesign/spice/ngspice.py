"""Runs decks in one ngspice process, and reads back the vectors."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vectors = dict[str, NDArray[Any]]

# The shunt gives unconnected pins a voltage. It passes under 1 pA.
_OPTIONS = ".options rshunt=1e13 reltol=1e-4 itl1=200"
_COMPLAINT = re.compile(r"^.*(error|aborted|timestep too small).*$", re.IGNORECASE | re.MULTILINE)


class SimulationError(Exception):
    pass


@dataclass(frozen=True)
class Job:
    """Each analysis is one or more lines of commands, after which `keep` is read."""

    deck: Sequence[str]
    analyses: Sequence[str]
    keep: Sequence[str]


def simulate(deck: Sequence[str], analysis: str, *keep: str) -> Vectors:
    return run([Job(deck, [analysis], keep)])[0]


def starting_point(deck: Sequence[str]) -> list[str]:
    """Lines that make a like deck start from this one's voltages, and so settle sooner."""
    found = simulate(deck, "op", "all")
    return [f".nodeset {name}={volts[0]}" for name, volts in found.items() if name[0] == "v"]


def run(jobs: Sequence[Job], files: Mapping[str, str] | None = None) -> list[Vectors]:
    """One result for each analysis, in order. `files` are those that the decks read."""
    if not (program := shutil.which("ngspice")):
        raise SimulationError("ngspice is not installed. On Debian: apt-get install ngspice")
    texts = dict(files or {})
    script = ["*", ".control", "set appendwrite", "set filetype=binary", "set num_threads=1"]
    for index, job in enumerate(jobs):
        saved = [f".save {name}" for name in job.keep if "(" in name]  # A third quicker.
        texts[f"{index}.cir"] = "\n".join(["*", _OPTIONS, *job.deck, *saved, ".end", ""])
        script.append(f"source {index}.cir")
        for analysis in job.analyses:
            script += [analysis, f"write out.raw {' '.join(job.keep)}", "destroy all"]
        script.append("remcirc")
    texts["run.cir"] = "\n".join([*script, "quit", ".endc", ".end", ""])
    with tempfile.TemporaryDirectory() as name:
        for file, text in texts.items():
            Path(name, file).write_text(text)
        done = subprocess.run(
            [program, "-n", "-b", "run.cir"], cwd=name, capture_output=True, text=True, timeout=900
        )
        raw = Path(name, "out.raw")
        results = list(_plots(raw.read_bytes())) if raw.exists() else []
    # A run that does not converge must never pass for a small current.
    complaint = _COMPLAINT.search(done.stderr)
    if done.returncode or complaint or len(results) != sum(len(job.analyses) for job in jobs):
        raise SimulationError(
            f"ngspice failed: {complaint[0] if complaint else done.stderr[-500:]}"
        )
    return results


def _plots(data: bytes) -> Iterator[Vectors]:
    start = 0
    while start < len(data):
        end = data.index(b"Binary:\n", start) + len(b"Binary:\n")
        head = data[start:end].decode()
        names = re.findall(r"^\t\d+\t(\S+)", head, re.MULTILINE)
        points = int(head.split("No. Points:")[1].split()[0])
        kind = np.complex128 if "Flags: complex" in head else np.float64
        table = np.frombuffer(data, kind, points * len(names), end).reshape(points, -1)
        yield dict(zip(names, table.T, strict=True))
        start = end + table.nbytes
