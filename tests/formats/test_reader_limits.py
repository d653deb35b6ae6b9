import io
import os
import random
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest

from tests.support import fuzz_readers, recorder_files as files


@pytest.mark.slow
def test_damaged_files_are_read_or_refused(tmp_path):
    chance = random.Random(0)
    outcomes = [
        fuzz_readers.survives(fuzz_readers.damaged(content, chance), tmp_path / "file")
        for content in fuzz_readers.seeds(tmp_path) * 20
    ]
    assert 0.1 < np.mean(outcomes) < 0.9


def npy_claiming(shape, descr="<f8"):
    file = io.BytesIO()
    header = {"descr": descr, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue() + bytes(64)


def npz_claiming(shape):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("emg.npy", npy_claiming(shape))
    return file.getvalue()


def hdf5(fill):
    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        root["fs"] = 1000
        fill(root)
    return file.getvalue()


def matlab_claiming(size):
    packed = zlib.compress(struct.pack("<II", 14, size) + bytes(100))
    return files.matlab()[:128] + struct.pack("<II", 15, len(packed)) + packed


def hostile_files(folder):
    """Each file, and what its refusal says."""
    outside = folder / "outside"
    outside.write_bytes(hdf5(lambda root: root.create_dataset("emg", data=files.COUNTS)))
    link, storage = h5py.ExternalLink(str(outside), "emg"), [(str(outside), 0, 800)]
    plug_in = {"compression": 32001, "allow_unknown_filter": True}
    one_cell = struct.pack("<IIii", 5, 8, 1, 2)
    return [
        (npy_claiming((10**12, 8)), "at most 4 GiB"),
        (npy_claiming((10**7, 8)), "claims more"),
        (npy_claiming((8, 8), "|O"), "real numbers"),
        (npz_claiming((10**9, 8)), "claims more"),
        (hdf5(lambda root: root.create_dataset("emg", (10**10, 8), "f8", chunks=True)), "4 GiB"),
        (hdf5(lambda root: root.create_dataset("emg", (10**7, 8), "f8", chunks=True)), "claims"),
        (hdf5(lambda root: root.__setitem__("emg", link)), "no array"),
        (hdf5(lambda root: root.create_dataset("emg", 100, "f8", external=storage)), "another"),
        (hdf5(lambda root: root.create_dataset("emg", 100, "f8", **plug_in)), "plug-in"),
        (matlab_claiming(3 << 30), "claims more"),
        (files.matlab().replace(one_cell, one_cell[:-4] + b"\xff\xff\xff\x7f"), "claims more"),
        (files.xdf().replace(b"<name>EEG</name>", b"<!ENTITY a 'b' >"), "entities"),
        (files.xdf().replace(b"EEG</type><channel_count>", b"</type><channel_count>999"), "4096"),
        (files.otb(prolog='<!DOCTYPE d [<!ENTITY a "b">]>'), "entities"),
        (files.otb().replace(b'  DeviceTotalChannels="4', b'DeviceTotalChannels="4e9'), "damaged"),
        (b"1," * (3 << 20), "line of over 4 MiB"),
        ((b"1," * 100_000 + b"\n") * 3, "at most 4096"),
        (b"fs: 999999999\n1\n5\n2\n", "up to 1000000 Hz"),
        (b"fs: 0.0000001\n1\n5\n2\n", "30 days"),
        (npz_claiming((10**8, 4))[:300], "claims more"),
        (files.matlab()[:128] + matlab_claiming(1 << 30)[128:] * 5, "at most 4 GiB"),
        (files.matlab() + files.matlab(x=1)[128:] * 20_000, "parts"),
        (hdf5(many_arrays), "at most 4 GiB"),
        (hdf5_with_an_endless_heap(), "heap of text"),
        (hdf5_with_a_broken_type(), "no array"),
    ]


def hdf5_with_a_broken_type():
    content = hdf5(lambda root: root.attrs.create("unit", "mV"))
    text = b"\x19\x01\x01\x00\x10"
    assert text in content
    return content.replace(text, b"\x19\x0d\x00\x00\x10")


def hdf5_with_an_endless_heap():
    content = hdf5(lambda root: root.attrs.create("unit", "mV"))
    entry = content.index(b"GCOL") + 16
    return content[:entry] + bytes(16) + content[entry + 16 :]


def many_arrays(root):
    for index in range(5):
        root.create_dataset(f"emg{index}", (1 << 27,), "f8", chunks=True)


def write_huge_table(path, size):
    """Rows all through the file, with holes between them that take no room on the disk."""
    with path.open("wb") as file:
        for index in range(32):
            file.seek(index * size // 32)
            file.write(b"1,2,3,4,5\n" * (4000 if index else 200_000))
        file.truncate(size)


CAPPED = """
import resource, sys
from myomix import InputError, read
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
for path in sys.argv[1:]:
    try:
        print("read", read(path).samples)
    except InputError as error:
        print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_what_claims_too_much_or_reaches_outside_is_refused_within_1_gib(tmp_path):
    contents, causes = zip(*hostile_files(tmp_path), strict=True)
    paths = [tmp_path / str(index) for index in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    for name, size, cause in (("over", 2 << 30, "at most 4 GiB"), ("under", 1 << 29, "memory")):
        write_huge_table(tmp_path / name, size)
        paths, causes = [*paths, tmp_path / name], [*causes, cause]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", CAPPED, *paths]
    said = subprocess.check_output(command, text=True, env=environment, timeout=100).splitlines()
    assert [line for line, cause in zip(said, causes, strict=True) if cause not in line] == []
