from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from myomix.cli import options
from myomix.cli.console import show_table
from myomix.cli.copying import copy_preset
from myomix.errors import InputError


def protocol(
    name: Annotated[
        str | None, Argument(metavar="NAME|FILE", help="A preset to copy, or a file to check.")
    ] = None,
    muscles: Annotated[bool, Option("--muscles", help="Muscle tables, not protocols.")] = False,
    montage: Annotated[bool, Option("--montage", help="Montages, not protocols.")] = False,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Write the copy here.")
    ] = None,
    force: options.Force = False,
) -> None:
    """List the calibration protocols, muscle tables or montages, or copy one to edit."""
    from myomix._base.presets import preset_names
    from myomix.montage import Montage
    from myomix.protocol import Protocol
    from myomix.protocol.muscle_table import MuscleTable

    if muscles and montage:
        raise InputError("Give only one of --muscles and --montage.")
    model: Any
    model, folder, use = Protocol, "protocols", "give it to `myomix calibrate --protocol`"
    if muscles:
        model, folder, use = MuscleTable, "muscles", "name it in a protocol's `muscles`"
    elif montage:
        model, folder, use = Montage, "montages", "name it in a protocol's `montage`"
    if name is None:
        if output:
            raise InputError("Name what to write, as in `myomix protocol quick -o mine.toml`.")
        rows = [(each, model.load(each).description) for each in preset_names(folder)]
        show_table([folder, "what it is"], rows)
        return
    model.load(name)
    copy_preset(folder, name, output, force=force, use=use)
