import json

import pytest

from myomix import InputError, Profile
from myomix.core.compiler import compile_profile


def test_a_profile_comes_back_equal_from_its_file(arm_profile, tmp_path):
    arm_profile.save(tmp_path / "arm.json")
    assert Profile.load(tmp_path / "arm.json") == arm_profile
    with pytest.raises(InputError, match="already exists"):
        arm_profile.save(tmp_path / "arm.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editors_encoding_changes_nothing(arm_profile, tmp_path, encoding):
    text = arm_profile.to_json().replace('"fist"', '"Fäustchen [\\n1, 2]"'.replace("\\n", " "))
    (tmp_path / "arm.json").write_text(text, encoding=encoding, newline="\r\n")
    assert Profile.load(tmp_path / "arm.json").names[0] == "Fäustchen [ 1, 2]"


@pytest.mark.parametrize(
    "edit, message",
    [
        (lambda p: p.update(version=3), "format version 3.*Update myomix"),
        (lambda p: p.pop("format"), "not a myomix profile"),
        (lambda p: p.pop("matrix"), "matrix is missing"),
        (lambda p: p.update(fs="1000"), "fs is '1000'"),
        (lambda p: p.update(fs=100), "fs is 100"),
        (lambda p: p["matrix"][1].pop(), r"matrix\[1\] has 15 values and needs 16"),
        (lambda p: p["matrix"][1].__setitem__(2, float("nan")), r"matrix\[1\]\[2\] is nan"),
        (lambda p: p["rest"].pop(), "rest has"),
        (lambda p: p["detector"].update(certanty=1), "detector.certanty is not a known setting"),
        (lambda p: p["outputs"][1].update(name="fist"), "two outputs are named 'fist'"),
        (lambda p: p["outputs"][2].update(off_level=1), r"outputs\[2\], off_level 1.* is above"),
        (lambda p: p["outputs"][0].update(verdict="fine"), r"outputs\[0\].verdict is 'fine'"),
        (lambda p: p["outputs"][0].update(odds=None), "every output needs odds"),
        (lambda p: p["outputs"][0].update(lead_source=99), "lead_source is 99"),
    ],
)
def test_a_mistake_is_named_with_its_place(arm_profile, edit, message):
    content = json.loads(arm_profile.to_json())
    edit(content)
    with pytest.raises(InputError, match=message):
        Profile.from_json(json.dumps(content))


def test_a_repeated_key_is_not_settled_silently(arm_profile):
    with pytest.raises(InputError, match="'fs' is given twice"):
        Profile.from_json(arm_profile.to_json().replace('"fs":', '"fs": 500, "fs":'))


def test_a_file_cut_short_is_refused(arm_profile):
    with pytest.raises(InputError, match=r"not valid JSON.*line \d+"):
        Profile.from_json(arm_profile.to_json()[:2000])


def test_weights_beyond_the_device_are_refused(arm_profile):
    with pytest.raises(InputError, match="more than the device can represent"):
        compile_profile(arm_profile, gain=1e12)
