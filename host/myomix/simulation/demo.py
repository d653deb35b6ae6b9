"""What the simulated arm does in the demo."""

from myomix.recording import REST, Cue, Recording
from myomix.simulation.arm import GESTURES, Arm, routine

# The Ode to Joy's third line, ending on the tonic to fit four notes: (step, beats, effort).
_TUNE = (
    *((1, 1, 0.6), (1, 1, 0.7), (2, 1, 0.9), (0, 1, 0.7)),
    *((1, 1, 0.8), (2, 0.5, 1.0), (3, 0.5, 1.2), (2, 1, 1.1), (0, 1, 0.8)),
    *((1, 1, 0.9), (2, 0.5, 1.2), (3, 0.5, 1.5), (2, 1, 1.3), (1, 1, 1.0)),
    *((0, 1, 0.8), (1, 1, 0.7), (0, 2, 0.6)),
)
_BEAT_S = 1.0
_BREATH_S, _REPEAT_BREATH_S = 0.2, 0.5  # A hand must come back before it repeats a note.
_LEAD_S = 1.5


def calibration_and_tune() -> tuple[Recording, Recording]:
    """Record three rounds of each gesture, and then a tune on the same electrodes."""
    # A loose arm under quiet electrodes. On the usual one, a soft fist can start on a wrong note.
    arm, names = Arm(noise_uv=1.5, coactivation=0.3), list(GESTURES)
    cues, efforts, at_s = [Cue(0, _LEAD_S, REST)], [0.0], _LEAD_S
    for index, (step, beats, effort) in enumerate(_TUNE):
        is_repeated = step == _TUNE[(index + 1) % len(_TUNE)][0]
        breath_s = _REPEAT_BREATH_S if is_repeated else _BREATH_S
        cues.append(Cue(at_s, beats * _BEAT_S - breath_s, names[step]))
        efforts.append(effort)
        at_s += beats * _BEAT_S
    tune = arm.perform([*cues, Cue(at_s, _LEAD_S, REST)], efforts=[*efforts, 0], seed=1)
    return arm.perform(routine(names * 3)), tune
