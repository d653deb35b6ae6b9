"""The HTML page, and the report of a calibration."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure

import myomix
from myomix.reports.calibration import _holds, _patterns, calibration_page
from myomix.reports.page import Page, Shaded, tag
from myomix.simulation.arm import routine

HOSTILE = ['<script>alert("x")</script>', "$x$ & </svg>", "r\N{LATIN SMALL LETTER E WITH ACUTE}"]


class Parsed(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts, self.attributes = [], [], []
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.texts.append(data)

    @property
    def links(self):
        return [value for key, value in self.attributes if key in ("src", "href")]


def bursts(path, weights, names):
    """Each gesture is noise on the channels, by its row of weights."""
    random = np.random.default_rng(0)
    order = random.permuted(np.tile(np.arange(len(names)), (4, 1)), axis=1).ravel() + 1
    label = np.repeat(np.column_stack([0 * order, order]).ravel(), 1200)
    sizes = np.pad(weights, ((1, 0), (0, 0)))[label]
    emg = random.normal(0, 10, sizes.shape) * np.hypot(1, sizes)
    np.savez(path, emg=emg, fs=1000, label=label, label_names=["rest", *names])
    return path


def test_text_stays_text_everywhere():
    page, name = Page(HOSTILE[0], HOSTILE[0]), HOSTILE[0]
    page.section(name, name)
    page.add(tag("p", name, tag("b", name, title=name)))
    page.callout("good", name)
    page.bullets([name])
    page.table([name, "b", "c", "d"], [[name, 0.5, Shaded(0.25, 2), None]])
    page.figure(Figure(figsize=(1, 1)), name)
    parsed = Parsed(page.render())
    assert "script" not in parsed.tags
    assert parsed.texts.count(name) == 12
    assert {("title", name), ("alt", name)} <= set(parsed.attributes)
    assert [link[:15] for link in parsed.links] == ["data:image/png;"]


@pytest.mark.slow
def test_fit_and_score_write_a_page(command, tmp_path):
    recording = bursts(tmp_path / "a.npz", 8 * np.eye(3), HOSTILE)
    profile, report = tmp_path / "a.json", tmp_path / "a.html"
    assert command("fit", recording, "-o", profile, "--report", report).code == 0
    parsed = Parsed(report.read_text(encoding="utf-8"))
    assert "3 of 3 gestures are ready to play." in parsed.texts
    assert "script" not in parsed.tags and not parsed.links and set(HOSTILE) <= set(parsed.texts)
    assert parsed.tags.count("circle") == 9 and "What to do" not in parsed.texts
    for output in myomix.Profile.load(profile).outputs:
        assert f"{output.scores.level_r:.2f}" in parsed.texts

    assert command("score", profile, recording, "--report", report).code == 2
    assert command("score", profile, recording, "--report", report, "--force").code == 0
    assert "This is not held out" in report.read_text(encoding="utf-8")
    turned = bursts(tmp_path / "b.npz", 8 * np.roll(np.eye(3), 1, axis=1), HOSTILE)
    assert command("score", profile, turned, "--report", report, "--force").code == 0
    assert "myomix realign" in report.read_text(encoding="utf-8")


def test_a_taken_name_or_a_wrong_montage_stops_the_fit(command, tmp_path):
    recording, profile = bursts(tmp_path / "a.npz", [[8]], ["a"]), tmp_path / "a.json"
    assert command("fit", recording, "-o", profile, "--report", profile).code == 2
    assert "8 electrodes" in command("fit", recording, "-o", profile, "--montage", "ring-8").err
    assert not profile.exists()


@pytest.mark.slow
def test_maps_are_patterns_and_advice_names_the_cause(tmp_path):
    weights = np.array([[8, 4, 0, 0], [0, 0, 8, 2], [0, 0, 8, 2], [0, 0, 0, 0]])
    recording = myomix.read(bursts(tmp_path / "a.npz", weights, ["a", "b", "twin", "faint"]))
    kept = []
    profile = myomix.fit(recording, on_played=kept.append)
    patterns, _ = _patterns(kept[0], _holds(kept[0]))
    first = patterns[profile.names.index("a")]
    assert first / first.max() == pytest.approx([1, 0.5, 0, 0], abs=0.08)
    markup = calibration_page(profile, profile.outputs, kept[0], basis="").render()
    advice = dict(re.findall(r"<li><b>(\w+)</b>(.*?)</li>", markup))
    assert "The band hardly hears it" in advice["faint"]
    assert re.search(r"(for|of|like) twin\b", advice["b"]) and re.search(
        r"(for|of|like) b\b", advice["twin"]
    )


def test_a_deep_muscle_s_map_is_its_own_and_not_that_of_one_that_braces_it():
    spreads = np.array([[4, 2, 1, 0, 0, 0], [0, 0, 0, 1, 2, 4], [0, 10, 20, 20, 10, 0]])
    cues, random = routine(["a", "b"] * 3), np.random.default_rng(0)
    drive = np.zeros((round(1000 * cues[-1].end_s), 3))
    for cue in cues[1::2]:
        drive[round(1000 * cue.onset_s) : round(1000 * cue.end_s), ["ab".index(cue.name), 2]] = 1
    emg = drive * random.normal(size=drive.shape) @ spreads + random.normal(size=(len(drive), 6))
    table = {"muscle": [{"name": f"M{name}", "active": {name: 1}} for name in "ab"]}
    movements = [{"name": name} for name in "ab"]
    protocol = myomix.Protocol.checked(
        {"outputs": "muscles", "movement": movements, "muscles": table}
    )
    kept, recording = [], myomix.Recording(emg, 1000, cues=cues)
    profile = myomix.fit(recording, protocol=protocol, on_played=kept.append)
    patterns, _ = _patterns(kept[0], _holds(kept[0]), profile)
    assert patterns.argmax(axis=1).tolist() == [0, 5]
    assert set(_patterns(kept[0], _holds(kept[0]))[0].argmax(axis=1)) <= {2, 3}


def test_letters_that_no_font_has_give_one_plain_warning():
    figure = Figure()
    figure.suptitle("\N{CUNEIFORM SIGN A}\N{CUNEIFORM SIGN AB}")
    with pytest.warns(myomix.MyomixWarning, match="boxes in the pictures") as caught:
        Page("", "").figure(figure, "")
    assert len(caught) == 1
