from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myomix._base.presets import preset_names
from myomix.cli import options
from myomix.cli.console import say, show_table
from myomix.cli.copying import copy_preset
from myomix.errors import InputError


def map(
    name: Annotated[
        str | None, Argument(metavar="MAP", help="A preset's name or a TOML file.")
    ] = None,
    profile_file: Annotated[
        Path | None, Argument(metavar="PROFILE", help="Show what its outputs would play.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE", help="Write the map, or the profile with it."),
    ] = None,
    force: options.Force = False,
) -> None:
    """List the MIDI maps, copy one to edit, or store one in a profile."""
    from myomix.midi_map import PRESETS, MidiMap

    if name is None:
        if output:
            raise InputError("Name the map to write, as in `myomix map drums -o mine.toml`.")
        rows = [(each, MidiMap.load(each).description) for each in preset_names(PRESETS)]
        show_table(["map", "plays"], rows)
    elif profile_file:
        _apply(name, profile_file, output, force)
    elif name.lower().endswith(".json"):
        raise InputError(f"The map comes before the profile, as in `myomix map scale {name}`.")
    else:
        MidiMap.load(name)
        copy_preset(PRESETS, name, output, force=force, use="give it to `myomix play --map`")


def _apply(name: str, profile_file: Path, output: Path | None, force: bool) -> None:
    from myomix import Profile
    from myomix.core.midi import describe, with_map

    options.check_ending(output, ".json")
    # The profile itself may be the target: only its map changes.
    options.check_targets([output], force=force, inputs=[options.preset_file("maps", name)])
    profile = with_map(Profile.load(profile_file), name)
    show_table(["output", "note", "controls"], describe(profile))
    if output:
        profile.save(output, overwrite=force)
        say(f"Wrote {output}. `myomix push` puts it on the device.")
