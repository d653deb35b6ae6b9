import numpy as np
import pytest

from myomix.simulation.artefacts import (
    FAULTS,
    RAIL,
    TRANSIENTS,
    add_artefacts,
    add_drift,
    troubled_rest,
)


def test_the_seed_fixes_the_trouble():
    first, again, other = (troubled_rest(30, channels=2, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first[0], again[0])
    assert first[1] == again[1] != other[1]


@pytest.mark.parametrize("fs", [250, 4000])
@pytest.mark.parametrize("kind", TRANSIENTS + FAULTS)
def test_artefacts_are_where_they_are_said_to_be_and_nowhere_else(kind, fs):
    rng = np.random.default_rng(0)
    clean = rng.standard_normal((40 * fs, 3))
    emg, listed = clean.copy(), np.zeros(clean.shape, bool)
    placed = add_artefacts(emg, fs, rng, kinds=[kind], every_s=2)
    assert len(placed) > 3
    for each in placed:
        span = slice(round(each.start_s * fs), round((each.start_s + each.duration_s) * fs))
        listed[span, each.channels] = True
        assert (emg != clean)[span, each.channels].any(axis=0).all()
    assert np.array_equal(emg[~listed], clean[~listed])
    assert np.nanmax(np.abs(emg)) <= RAIL


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_is_at_the_mains_and_drifts(mains):
    emg = np.zeros((120_000, 1))
    add_drift(emg, 1000, np.random.default_rng(0), mains)
    spectra = np.abs(np.fft.rfft(emg.reshape(-1, 1000)))
    assert (spectra.argmax(axis=1) == mains).all()
    assert spectra[:, mains].max() > 5 * spectra[:, mains].min()
