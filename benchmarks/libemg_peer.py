"""Runs LibEMG in a Python of its own, as it needs NumPy 1. Imports nothing of ours.

Reads a JSON request from each line of standard input, and answers with processor seconds.
"""

import json
import sys
import time
from importlib import import_module, util
from types import ModuleType
from typing import Any

import numpy as np


def load(name: str) -> Any:
    """One module, without the package's own start-up, which needs its windows and drivers."""
    if "libemg" not in sys.modules:
        found = util.find_spec("libemg")
        if found is None:
            raise ModuleNotFoundError("No module named 'libemg'")
        sys.modules["libemg"] = ModuleType("libemg")
        sys.modules["libemg"].__path__ = list(found.submodule_search_locations or ())
    return import_module(f"libemg.{name}")


def main() -> None:
    extractor, cut = load("feature_extractor").FeatureExtractor(), load("utils").get_windows
    for line in sys.stdin:
        request = json.loads(line)
        emg = np.load(request["emg"])
        began = time.process_time()
        windows = cut(emg, request["length"], request["step"])
        seconds = {"windows": time.process_time() - began}
        found: dict[str, Any] = {}
        for name in request["features"]:
            began = time.process_time()
            found |= extractor.extract_features([name], windows, request["settings"])
            seconds[name] = time.process_time() - began
        np.savez(request["found"], **found)
        print(json.dumps(seconds), flush=True)


if __name__ == "__main__":
    main()
