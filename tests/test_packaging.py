"""The package must work with no checkout beside it."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from myomix.device.flashing.micropython import shipped_files
from tests.support import ROOT


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel_built_from_the_sdist(tmp_path):
    left_out = shutil.ignore_patterns(".*", "build", "*.so", "*.pyd", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, tmp_path / "source", ignore=left_out)
    build = [sys.executable, "-m", "build", "--no-isolation", "-o", "dist", "source"]
    built = subprocess.run(build, cwd=tmp_path, capture_output=True, text=True)
    assert built.returncode == 0, built.stdout[-2000:] + built.stderr[-2000:]
    (wheel,) = (tmp_path / "dist").glob("*-abi3-*.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path / "installed")
    for name, data in shipped_files().items():
        path = tmp_path / "installed/myomix/firmware/micropython/flash" / name
        assert not data or path.read_bytes() == data

    # -S keeps an editable install from filling in for what the wheel lacks.
    libraries = [path for path in sys.path if path.endswith("-packages")]
    paths = os.pathsep.join([str(tmp_path / "installed"), *libraries])
    demo = subprocess.run(
        [sys.executable, "-S", "-m", "myomix", "demo"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert demo.returncode == 0, demo.stderr
    assert "17 notes" in demo.stdout
    assert (tmp_path / "myomix-demo/take.mid").exists()

    copying = (
        "import pathlib; from myomix.device.flashing.images import copy_project; "
        "copy_project(pathlib.Path('project'))"
    )
    environment = os.environ | {"PYTHONPATH": paths}
    subprocess.run([sys.executable, "-S", "-c", copying], cwd=tmp_path, env=environment, check=True)
    for folder in ("core", "drivers", "board", "teensyduino"):
        copied = {path.name for path in (tmp_path / "project" / folder).iterdir()}
        assert copied == {path.name for path in (ROOT / "firmware" / folder).glob("[!.]*")}
