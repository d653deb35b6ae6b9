"""A file that is cut short anywhere gives only right samples, and says that it is cut."""

import io
from functools import partial

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import myomix
from myomix.errors import InputError
from tests.support import recorder_files as files

EMG = np.random.default_rng(0).normal(0, 50, (3000, 3))


class Pipe(io.BytesIO):
    """zipfile cannot go back in it, so it writes each size after its member."""

    def seek(self, *_):
        raise OSError


def saved(save, kind=io.BytesIO, **arrays):
    file = kind()
    save(file, **arrays)
    return file.getvalue()


def hdf5(file, **options):
    with h5py.File(file, "w") as root:
        root["fs"] = 1000
        root.create_dataset("emg", data=EMG, **options)


def opensignals_hdf5(file):
    with h5py.File(file, "w") as root:
        device = root.create_group("00:07")
        device.attrs.update({"sampling rate": 1000, "channels": [1, 2], "resolution": [16, 16]})
        device.attrs["device"] = "biosignalsplux"
        columns = {"nSeq": np.arange(3000), "channel_1": EMG[:, 0], "channel_2": EMG[:, 1]}
        for name in columns:
            device.create_dataset(f"raw/{name}", (3000, 1), "u2", chunks=(256, 1))
            device[f"raw/{name}"].attrs["sensor"] = "EMG"
        for name, values in columns.items():
            device[f"raw/{name}"][:, 0] = values + 30_000


def assert_cuts_are_right(opened, content, cuts, least_read):
    whole = opened(content)[0]
    emg, sizes = whole.emg, []
    for cut in np.linspace(0, len(content.rstrip(b"\0")), cuts + 2)[1:-1].astype(int):
        while content[cut - 1 : cut + 1].count(b"\n"):  # Whole lines make a whole table.
            cut -= 1
        try:
            recording, said = opened(content[:cut])
        except InputError as error:
            assert "cut short" in str(error), cut
            continue
        assert "truncated" in said, cut
        assert (recording.fs, recording.unit) == (whole.fs, whole.unit)
        # Without a fixed number of decimals, nothing shows whether the last number is whole.
        values = recording.emg[: -1 if "may be too" in said else None]
        truth = emg[: len(values), : values.shape[1]]
        np.testing.assert_array_equal(values, np.where(np.isnan(values), np.nan, truth))
        sizes.append(np.isfinite(values).sum())
    assert len(sizes) >= least_read and sizes == sorted(sizes)
    assert sizes[-1] > 0.7 * emg.size


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        *(make for make in files.MAKERS if make not in (files.matlab, files.npz, files.xdf)),
        partial(files.xdf, has_eeg=False),
        partial(saved, np.save, arr=np.c_[np.arange(3000) / 500, EMG]),
        partial(saved, np.savez, fs=1000, unit="uV", emg=EMG, label=np.arange(3000) // 999),
        partial(saved, np.savez, fs=1000, emg=np.asfortranarray(EMG)),
        partial(saved, np.savez_compressed, fs=1000, emg=EMG),
        partial(saved, np.savez_compressed, Pipe, fs=1000, emg=EMG),
        partial(saved, savemat, mdict={"fs": 1000, "emg": EMG}, do_compression=True),
        partial(saved, savemat, mdict={"s": {"fs": 1000, "emg": EMG.T}}),
        partial(saved, hdf5),
        partial(saved, hdf5, chunks=(100, 3), compression="gzip"),
        partial(saved, opensignals_hdf5),
    ],
)
def test_a_recorders_file(opened, make):
    assert_cuts_are_right(opened, make(), 12, 4)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["bdf", "edf", "csv", "wav", "npz"])
def test_our_own_files(opened, tmp_path, ending):
    path = tmp_path / f"whole.{ending}"
    myomix.write(path, myomix.Recording(np.rint(EMG) / 4, 1000, unit="uV", step=0.25))
    assert_cuts_are_right(opened, path.read_bytes(), 8, 6)


def test_matlab_73(opened, tmp_path):
    hdf5storage = pytest.importorskip("hdf5storage")
    hdf5storage.savemat(str(tmp_path / "a.mat"), {"fs": 1000.0, "emg": EMG})
    assert_cuts_are_right(opened, (tmp_path / "a.mat").read_bytes(), 12, 8)


def test_a_real_opensignals_file_whose_root_is_stored_last(opened, shared):
    content = (shared / "data/formats/opensignals/emg_bursts.h5").read_bytes()
    assert_cuts_are_right(opened, content, 20, 6)


def test_an_archive_that_lost_its_rate_and_scale_claims_neither(opened):
    content = saved(np.savez, unit="uV", emg=files.COUNTS, fs=1000, scale=0.5)[:2000]
    with pytest.raises(InputError, match=r"cut short.*`fs=`"):
        opened(content)
    recording, _ = opened(content, fs=1000)
    assert recording.unit == "count" and recording.samples > 90
    np.testing.assert_array_equal(recording.emg, files.COUNTS[: recording.samples])
