"""Profiles made by hand, in which each source is an output."""

import numpy as np

from myomix.profile import Output, Profile


def plain_profile(
    fs, matrix, *, effort=1000.0, rest=1 / 64, on_level=0.5, off_level=0.25, **fields
):
    """A source with an RMS of `effort` counts has a level of 1."""
    matrix = np.array(matrix, float)
    outputs = [
        Output(
            name=f"out{index}",
            on_level=on_level,
            off_level=off_level,
            lead_source=index,
            weights=weights.tolist(),
        )
        for index, weights in enumerate(np.eye(len(matrix)) / effort)
    ]
    return Profile(
        fs=fs,
        channels=[f"ch{index}" for index in range(matrix.shape[1])],
        matrix=matrix.tolist(),
        rest=[rest] * len(matrix),
        outputs=outputs,
        **fields,
    )
