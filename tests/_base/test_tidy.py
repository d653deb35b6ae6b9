import json

import numpy as np
import pytest

from myomix import InputError
from myomix._base.tidy import plain, write_tidy


def test_names_stay_text_and_missing_values_are_empty(tmp_path):
    columns = {"channel": ["=1+1", "bíceps"], "value": np.array([-1.5, np.nan]), "n": [1, None]}
    write_tidy(tmp_path / "t.csv", columns)
    assert (tmp_path / "t.csv").read_text("utf-8") == "channel,value,n\n'=1+1,-1.5,1\nbíceps,,\n"
    with pytest.raises(InputError, match="already exists"):
        write_tidy(tmp_path / "t.csv", columns)


def test_plain_values_are_strict_json():
    value = {"a": np.array([[1.0, np.inf]]), "b": (np.int64(2), np.float32("nan"), "x")}
    assert json.dumps(plain(value), allow_nan=False) == '{"a": [[1.0, null]], "b": [2, null, "x"]}'
