import numpy as np
import pytest
from scipy import signal

from myomix import InputError, Recording
from myomix.dsp import windowing
from myomix.dsp.filtering import filtered
from myomix.dsp.mains import find_hum
from myomix.dsp.spectra import EMG_BAND_HZ, Spectrum, power_spectrum, welch
from myomix.dsp.windowing import Windows
from tests.support.features import shaped_noise

FS = 1000.0


def hum(samples, lines, amplitude=300):
    time = np.arange(samples)[:, None] / FS
    return sum(amplitude * np.sin(2 * np.pi * line * 1.0004 * time + line) for line in lines)


@pytest.mark.parametrize("length", [200, 333])
@pytest.mark.parametrize(("taper", "theirs"), [("hann",) * 2, ("hamming",) * 2, ("none", "boxcar")])
def test_spectra_equal_scipys(length, taper, theirs):
    values = shaped_noise(2, channels=3).T + 5000
    ours = power_spectrum(values[:, :length], FS, taper=taper)
    hertz, density = signal.periodogram(values[:, :length], FS, theirs)
    np.testing.assert_allclose(ours.hertz, hertz)
    np.testing.assert_allclose(ours.density, density, atol=1e-9)
    _, density = signal.welch(values, FS, theirs, length)
    np.testing.assert_allclose(
        welch(values, FS, length / FS, taper=taper).density, density, 0, 1e-9
    )


def test_measures_worked_by_hand():
    spectrum = Spectrum(np.array([10.0, 20, 30]), np.array([1.0, 4, 3]), 10.0, np.inf)
    assert spectrum.power() == 80
    assert spectrum.mean_hz() == 22.5
    assert spectrum.median_hz() == 15 + 10 * 3 / 4
    assert spectrum.moment_ratio(2) == pytest.approx(0.4 / 4400)
    assert spectrum.bandwidth_hz() == pytest.approx(10 * 64 / 26)
    assert spectrum.within((20, 30)).power() == 70
    with pytest.raises(InputError, match="longer window"):
        spectrum.within((12, 18))


def test_the_bandwidth_depends_on_neither_bin_width_nor_averaging():
    noise = shaped_noise(200)[:, 0]
    assert welch(noise, FS, 0.5).mean_hz() == pytest.approx(80, abs=1)
    for spectrum in (welch(noise, FS, 0.25), welch(noise, FS, 40), power_spectrum(noise, FS)):
        assert spectrum.bandwidth_hz() == pytest.approx(136, rel=0.03)


def test_flat_and_broken_windows_give_nan():
    windows = np.full((2, 100), 0.1)
    windows[1, 5] = np.nan
    spectrum = power_spectrum(windows, FS).bridged([120])
    for measure in ("mean_hz", "median_hz", "moment_ratio", "bandwidth_hz"):
        assert np.isnan(getattr(spectrum, measure)()).all()


@pytest.mark.parametrize("window_s", [0.1, 0.25, 1])
def test_hum_does_not_move_the_median(window_s):
    clean = shaped_noise(60)
    humming = Recording(clean + hum(len(clean), [60, 120, 360]), FS)
    lines = find_hum(humming).lines_hz
    assert lines == pytest.approx(1.0004 * np.array([60, 120, 360]), abs=0.02)

    def median(recording, lines):
        batches = Windows.sliding(recording, window_s).batches(filtered(recording, lines_hz=lines))
        spectrum = power_spectrum(np.concatenate(list(batches), axis=1), FS)
        return spectrum.bridged(lines).within(EMG_BAND_HZ).averaged().median_hz()

    truth = median(Recording(clean, FS), ())
    assert median(humming, lines) == pytest.approx(truth, abs=1)
    assert median(humming, ()) > truth + 20


@pytest.mark.parametrize("mains", [49.8, 50.1, 59.9])
def test_hum_is_removed_to_the_very_ends_when_the_mains_runs_fast_or_slow(mains):
    clean = shaped_noise(8, channels=2) / 100
    humming = clean + hum(len(clean), [mains, 3 * mains]) * [1, -0.3]
    lines = [round(mains), 3 * round(mains)]
    left = filtered(Recording(humming, FS), lines_hz=lines).emg
    assert left.std() < 3 and left[:250].std() < 9  # of 300


def test_bridging_alone_takes_out_hum():
    clean = shaped_noise(60)
    spectra = welch(np.hstack([clean, clean + hum(len(clean), [50, 150])]).T, FS, 1)
    truth = spectra.mean_hz()[0]
    assert spectra.bridged([50, 150]).mean_hz() == pytest.approx(truth, abs=0.5)


@pytest.mark.parametrize("seconds", [0.5, 1, 3, 20])
def test_no_hum_is_found_where_there_is_none(seconds):
    assert find_hum(Recording(shaped_noise(seconds, channels=8), FS)).lines_hz == ()


def test_hum_on_one_channel_of_many_is_found():
    values = shaped_noise(16, channels=64)
    values[:, 7:8] += hum(len(values), [50], 100)
    assert find_hum(Recording(values, FS)).lines_hz == pytest.approx([50.02], abs=0.03)


def test_the_band_pass_is_scipys_wherever_a_read_begins():
    values = shaped_noise(8, channels=2) + 10_000
    sections = np.vstack(
        [signal.butter(4, hz, kind, fs=FS, output="sos") for hz, kind in [(20, "hp"), (450, "lp")]]
    )
    theirs = signal.sosfiltfilt(sections, values, axis=0)[3100:4000]
    recording = Recording(values, FS)
    np.testing.assert_allclose(filtered(recording).source.read(3100, 4000), theirs, atol=1e-6)
    quiet = filtered(recording, lines_hz=[50, 150])
    np.testing.assert_allclose(quiet.source.read(3100, 4000), quiet.emg[3100:4000], atol=1e-6)


def test_nothing_spreads_across_a_gap_or_a_join():
    values = np.zeros((3000, 3))
    values[1000:] += 500
    values[2000:, 1] -= 900
    values[[1999, 2001], 1] = values[:, 2] = np.nan
    passed = filtered(Recording(values, FS, joins=[1000]), lines_hz=[50]).emg
    np.testing.assert_array_equal(passed, values * 0)


def test_windows_are_the_same_however_they_are_read(monkeypatch):
    monkeypatch.setattr(windowing, "_VALUES_PER_READ", 70)
    monkeypatch.setattr(windowing, "_VALUES_PER_BATCH", 50)
    recording = Recording(np.arange(200.0).reshape(100, 2), FS, joins=[40])
    windows = Windows.sliding(recording, 0.01, 0.005)
    expected = np.stack([recording.emg[at : at + 10].T for at in range(0, 91, 5)], axis=1)
    expected[:, 7] = np.nan
    np.testing.assert_array_equal(np.concatenate(list(windows.batches(recording)), 1), expected)
    assert windows.time_s[1] == 0.01
