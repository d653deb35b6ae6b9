"""The installer, on a made-up system whose apt only writes down what it was asked."""

import os
import subprocess
import sys

import pytest

from hwdesign.manifest import ROOT

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="a shell script")

STANZA = "Types: deb\nURIs: file:///mirror\nSuites: {}\nComponents: main\n"


@pytest.fixture
def system(tmp_path):
    for folder in ("bin", "apt/sources.list.d", "symbols", "footprints/Resistor_SMD.pretty"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "symbols/Device.kicad_sym").touch()
    for name, script in {
        "kicad-cli": "grep -qs install asked && echo 9.0.8",
        "apt-get": 'echo "$@" >> asked',
        "sudo": '"$@"',
    }.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    return tmp_path


def _install(system, name, release):
    (system / "os-release").write_text(f"ID={name}\nVERSION_CODENAME={release}\n")
    places = {"KICAD_SHARE": ".", "APT_FOLDER": "apt", "OS_RELEASE": "./os-release"}
    path = {"PATH": f"{system / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    command = [ROOT / "hwdesign/install-kicad"]
    return subprocess.run(command, cwd=system, env=places | path, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("name", "before", "added", "after"),
    [
        (
            "sources.list.d/debian.sources",
            STANZA.format("bookworm bookworm-updates") + "\n" + STANZA.format("bookworm-security"),
            "backports.sources",
            STANZA.format("bookworm-backports"),
        ),
        (
            "sources.list",
            "# deb file:///old bookworm main\ndeb file:///mirror bookworm main\n",
            "backports.list",
            "deb file:///mirror bookworm-backports main\n",
        ),
    ],
)
def test_debian_12_takes_backports_from_its_own_mirror_once(system, name, before, added, after):
    (system / "apt" / name).write_text(before)
    assert _install(system, "debian", "bookworm").returncode == 0
    assert (system / "apt/sources.list.d" / added).read_text() == after
    asked = (system / "asked").read_text()
    assert "kicad/bookworm-backports" in asked
    assert _install(system, "debian", "bookworm").returncode == 0
    assert (system / "asked").read_text() == asked


def test_another_system_is_left_alone_and_told_what_to_install(system):
    done = _install(system, "fedora", "")
    assert done.returncode == 1 and "Install KiCad 9" in done.stderr
    assert not (system / "asked").exists()
