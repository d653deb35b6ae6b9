"""What the muscle tables can and cannot tell apart, against the figures worked out for them."""

import numpy as np
import pytest

from myomix.calibration.muscles import likeness
from myomix.protocol import Protocol


def table_of(name):
    protocol = Protocol.load(name)
    return protocol.output_names, protocol.levels / protocol.levels.max(axis=1, keepdims=True)


def test_the_thumb_templates_barely_differ():
    _, table = table_of("thumb")
    alike = likeness.ideal_correlations(table, table)
    assert alike[[1, 1, 2], [2, 3, 3]] == pytest.approx([0.923, 0.847, 0.782], abs=5e-4)


@pytest.mark.parametrize(
    ("name", "muscles", "expected"),
    [
        ("thumb", slice(4), [0.601, 0.923, 1.0, 0.782]),
        ("finger", slice(None), [0.20, 0.20, 0.87, 0.73, 0.82, 0.82, 0.70, 0.97]),
    ],
)
def test_a_signal_that_separates_nothing_matches_the_templates(name, muscles, expected):
    _, table = table_of(name)
    generic_r = likeness.ideal_correlations(table, likeness.generic(table)).diagonal()
    assert generic_r[muscles] == pytest.approx(expected, abs=0.015)


def test_the_scale_of_the_levels_does_not_change_r():
    _, table = table_of("thumb")
    signals = np.random.default_rng(0).random((3, 6))
    tuned, first = (likeness.ideal_correlations(full * table, signals) for full in (0.8, 1.0))
    assert tuned == pytest.approx(first)


@pytest.mark.parametrize(
    ("name", "pairs"),
    [
        ("thumb", [{"EPL", "EPB"}]),
        ("finger", [{"FDP-I", "FDS-I"}, {"FDP-R", "FDS-R"}]),
        ("thumb-plus", []),
        ("finger-plus", []),
    ],
)
def test_twins(name, pairs):
    names, table = table_of(name)
    found = {frozenset((names[a], names[b])) for a, b in likeness.twins(table).items()}
    assert found == set(map(frozenset, pairs))


def test_a_separating_movement_is_named():
    thumb, finger = Protocol.load("thumb"), Protocol.load("finger")
    assert '"thumb lift", of the protocol thumb-plus' in likeness.separating_movement(
        thumb, "EPL", "EPB"
    )
    assert 'Repeat "ring extension"' in likeness.separating_movement(finger, "ED", "EI")
    assert "drives BR and not ED" in likeness.separating_movement(finger, "BR", "ED")
