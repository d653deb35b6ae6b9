from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myomix._base.files import replacing
from myomix._base.presets import find_preset
from myomix.cli import options
from myomix.cli.console import say, show, show_json
from myomix.errors import number_of


def tones(
    protocol: Annotated[
        str, Argument(metavar="NAME|FILE", help="random, scale, glide, or your own TOML file.")
    ],
    midi: Annotated[
        Path | None, options.target(endings=".mid .midi", help="Write the tones as MIDI.")
    ] = None,
    wav: Annotated[
        Path | None, options.target(endings=".wav", help="Write the tones as sound.")
    ] = None,
    cues: Annotated[
        Path | None,
        options.target(endings=".tsv", help="Write the cue table for `record` and `roc`."),
    ] = None,
    seed: Annotated[
        int, Option(metavar="N", min=0, help="Each seed gives random tones another order.")
    ] = 0,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Export tones that cue contractions. With no file to write, print the protocol to copy."""
    from myomix._base.text import read_text
    from myomix.calibration.tones.files import write_cue_table, write_midi, write_wav
    from myomix.calibration.tones.protocols import PRESETS, ToneProtocol

    source = find_preset(PRESETS, protocol)
    options.check_targets([midi, wav, cues], force=force, inputs=[source])
    loaded = ToneProtocol.load(source)
    planned = loaded.tones(seed)
    writers = (midi, write_midi), (wav, write_wav), (cues, write_cue_table)
    with ExitStack() as stack:
        for path, write in writers:
            if path:
                with stack.enter_context(replacing(path, overwrite=force)).open("wb") as file:
                    write(planned, file)
    sounding = [tone.cue.duration_s for tone in planned if tone.notes]
    duration_s, cued_s = round(planned[-1].cue.end_s, 3), round(sum(sounding), 3)
    if json:
        show_json(
            {"tones": len(sounding), "duration_s": duration_s, "cued_s": cued_s, "seed": seed}
        )
    elif midi or wav or cues:
        count = number_of(len(sounding), "tone")
        show(
            f"{count}, sounding for {cued_s:g} s of {duration_s:g} s. {loaded.description}".strip()
        )
    else:
        show(read_text(source).rstrip("\n"))
        say("To export these tones, add --wav, --midi or --cues.")
