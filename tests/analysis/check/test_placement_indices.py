"""The five indices against signals whose answer is known, and the study's 70 channels."""

import numpy as np
import pytest
from scipy import signal

from benchmarks import placement_study
from benchmarks.placement_study import passes
from myomix import Recording
from myomix.analysis.check.indices import BAND_HZ, RULES, indices, ranks
from myomix.dsp.filtering import filtered
from myomix.dsp.spectra import burg

STUDY = placement_study.load()


def shaped(density, fs=3000, seconds=30):
    hertz = np.fft.rfftfreq(fs * seconds, 1 / fs)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(hertz)))
    return np.fft.irfft(np.sqrt(density(hertz)) * phases)


def muscle(hertz, low=80, high=100):
    return hertz**2 / ((hertz**2 + low**2) * (hertz**2 + high**2) ** 2)


def of(values, fs=3000, **options):
    return {name: each[0] for name, each in indices(values[None], fs, **options).items()}


def test_a_flat_and_a_gaussian_spectrum_have_their_moments():
    flat = of(shaped(lambda f: 1.0 * ((f > 20) & (f < 220))))
    assert [flat[n] for n in ("mf_hz", "kur", "bpr")] == pytest.approx([120, 1.8, 11 / 9], rel=0.02)
    bell = of(shaped(lambda f: np.exp(-0.5 * ((f - 110) / 20) ** 2)))
    assert [bell[n] for n in ("mf_hz", "kur", "bpr")] == pytest.approx([110, 3, 1], rel=0.04)


def test_kurtosis_is_of_the_shape_that_is_kept():
    found = of(shaped(lambda f: 1.0 * ((f > 20) & (f < 100)) + 0.2 * ((f > 380) & (f < 440))))
    kept = np.linspace(20, 100, 999) - found["mf_hz"]
    assert found["kur"] == pytest.approx(np.mean(kept**4) / np.mean(kept**2) ** 2, rel=0.02)


def test_burg_finds_a_known_filter():
    known = [1, -1.5, 0.9, -0.2]
    values = signal.lfilter([1], known, np.random.default_rng(0).normal(size=100_000))
    assert burg(values[None], 3)[:, 0] == pytest.approx(known, abs=0.02)


def test_bandwidth_is_a_resonance_s_own_and_unknown_with_no_lower_edge():
    poles = np.poly(0.95 * np.exp(np.array([2j, -2j]) * np.pi * 100 / 3000))
    hertz, response = signal.freqz([1], poles, 6000, fs=3000)
    power = np.abs(response) ** 2
    width = np.ptp(hertz[power >= power.max() / 2]) / hertz[power.argmax()]
    assert of(shaped(lambda f: np.interp(f, hertz, power)))["nbw"] == pytest.approx(width, rel=0.1)
    assert np.isnan(of(shaped(lambda f: 1 / (1 + (f / 60) ** 2)))["nbw"])


def spikes(signs, width_ms=2.0):
    times_ms = np.arange(-60, 61) / 3
    train = np.zeros(9000)
    train[200 : 200 * (len(signs) + 1) : 200] = signs
    return np.convolve(train, np.exp(-0.5 * (times_ms / width_ms) ** 2), "same")


def test_spike_area_is_in_milliseconds_whatever_the_sign_or_an_artefact():
    values, area_ms = spikes([1, -1] * 20), 2 * np.sqrt(2 * np.pi)
    assert of(values)["aanap_ms"] == pytest.approx(area_ms, rel=0.01)
    assert of(values[::3], 1000)["aanap_ms"] == pytest.approx(area_ms, rel=0.01)
    values[8700] = 50
    assert of(values)["aanap_ms"] == pytest.approx(area_ms, rel=0.01)
    assert np.isnan(of(spikes([1] * 5))["aanap_ms"])


@pytest.mark.parametrize("fs", [1000, 2048, 44_100])
def test_indices_do_not_depend_on_the_rate_or_the_unit(fs):
    values = filtered(Recording(shaped(muscle, seconds=6), 3000), BAND_HZ).emg[:, 0]
    assert of(1e-6 * signal.resample(values, 6 * fs), fs) == pytest.approx(of(values), rel=0.08)


def test_what_is_flat_lost_or_too_slow_has_no_indices():
    rows = np.array([np.zeros(3000), np.full(3000, np.nan), shaped(muscle, seconds=1)])
    assert all(np.isnan(each[:2]).all() for each in indices(rows, 3000).values())
    assert np.isnan(list(of(rows[2], 250, band=(10, 112)).values())).all()


@pytest.mark.parametrize(
    ("name", "counts", "silhouettes", "p", "held_out"),
    [
        ("mf_hz", (53, 33, 12, 8), (0.251, 0.328, 0.114), 0.22, (51, 52)),
        ("nbw", (51, 38, 9, 4), (0.295, 0.422, 0.047), 0.26, (49, 50)),
        ("kur", (52, 32, 12, 8), (0.011, 0.043, -0.041), 0.30, (51, 55)),
        ("bpr", (54, 34, 12, 8), (0.408, 0.528, 0.099), 0.15, (51, 53)),
        ("aanap_ms", (56, 36, 13, 7), (0.249, 0.363, 0.004), 0.06, (58, 58)),
    ],
)
def test_the_study_s_results_are_reproduced(name, counts, silhouettes, p, held_out):
    values, good = STUDY.values[name], STUDY.is_good
    kept, kinds = passes(name, values), (~good, STUDY.labels == "I", STUDY.labels == "T")
    found = (kept == good, kept & good, ~kept & kinds[1], ~kept & kinds[2])
    assert tuple(each.sum() for each in found) == counts
    apart = [placement_study.silhouette(values[good], values[kind]) for kind in kinds]
    assert apart == pytest.approx(silhouettes, abs=0.006)
    assert placement_study.mcnemar_p(kept == good, good) == pytest.approx(p, abs=0.005)
    right = placement_study.held_out(placement_study.badness(STUDY, name), good)
    assert held_out[0] <= right <= held_out[1]


def test_ranking_serves_the_person_whom_the_cuts_fail():
    assert (STUDY.is_good.sum(), placement_study.by_position(STUDY.is_good)) == (45, 50)
    assert not passes("bpr", STUDY.values["bpr"][9]).any()
    by_cut, by_rank = np.transpose([placement_study.picks(STUDY, name) for name in RULES])
    assert by_rank.tolist() == [9, 10, 10, 10, 10] and (by_cut < by_rank).all()
    np.testing.assert_array_equal(ranks(np.array([0.3, np.nan, 0.1])), [2, np.nan, 1])
