from collections import Counter
from contextlib import ExitStack

from myomix.cli import options
from myomix.cli.console import show_json, show_table
from myomix.cli.reading import Reader, takes_recordings


@takes_recordings
def run(
    profile_file: options.ProfileFile,
    recording_file: options.RecordingFile,
    levels: options.Levels = None,
    events: options.Events = None,
    midi: options.Midi = None,
    midi_map: options.Map = None,
    force: options.Force = False,
    json: options.Json = False,
    *,
    read: Reader,
) -> None:
    """Turn a recording into levels, notes and MIDI, exactly as the board would."""
    from myomix import Profile
    from myomix.cli.sinks import open_files
    from myomix.core.midi import with_map
    from myomix.running import reports

    inputs = [profile_file, recording_file, options.map_file(midi_map)]
    options.check_targets([levels, events, midi], force=force, inputs=inputs)
    profile = with_map(Profile.load(profile_file), midi_map)
    recording = read.as_fitted(profile)(recording_file)
    played = reports(profile, recording)
    started: Counter[int] = Counter()
    with ExitStack() as stack:
        sinks = open_files(stack, profile, levels=levels, events=events, midi=midi, force=force)
        for report in played:
            started.update(report.events["output"][report.events["velocity"] > 0].tolist())
            for sink in sinks:
                sink.write(report)
    notes = {name: started[index] for index, name in enumerate(profile.names)}
    if json:
        show_json({"duration_s": recording.duration_s, "notes": notes})
    else:
        show_table(
            ["output", "verdict", "notes"],
            [(output.name, output.verdict, notes[output.name]) for output in profile.outputs],
        )
