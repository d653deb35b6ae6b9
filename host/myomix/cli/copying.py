"""Handing the user a preset to edit."""

from pathlib import Path

from myomix.cli import options
from myomix.cli.console import say, show


def copy_preset(folder: str, name: str, output: Path | None, *, force: bool, use: str) -> None:
    """Print a preset, or write it to `output` and say how to `use` it."""
    from myomix._base.files import replacing
    from myomix._base.presets import find_preset
    from myomix._base.text import read_text

    source = find_preset(folder, name)
    options.check_ending(output, ".toml")
    options.check_targets([output], force=force, inputs=[source])
    if not output:
        show(read_text(source).expandtabs(4).rstrip("\n"))
        return
    with replacing(output, overwrite=force) as temporary:
        temporary.write_text(read_text(source), encoding="utf-8")
    say(f"Wrote {output}. Edit it, and {use}.")
