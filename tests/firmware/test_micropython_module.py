"""The module that the package ships is the one that the sources give."""

import hashlib
import json

import pytest

from firmware.micropython import build

STALE = (
    "firmware/micropython/flash/lib/myomix/_native.mpy is stale. Run `make firmware`, and commit "
    "it with firmware/micropython/built-from.json."
)
STAMP = json.loads(build.STAMP.read_text(encoding="utf-8"))


def test_the_module_was_built_from_these_sources():
    found = build.sources_hash(), hashlib.sha256(build.MODULE.read_bytes()).hexdigest()
    if found != (STAMP["sources"], STAMP["module"]):
        pytest.fail(STALE, pytrace=False)


@pytest.mark.slow
def test_the_sources_build_and_the_same_compiler_gives_the_same_bytes(toolchain, tmp_path):
    with toolchain():
        rebuilt, compiler = build.build_module(tmp_path), build.compiler_version()
    shipped = build.MODULE.read_bytes()
    assert rebuilt[:3] == shipped[:3]  # the format, and the processor
    if compiler == STAMP["compiler"] and rebuilt != shipped:
        pytest.fail(STALE, pytrace=False)
