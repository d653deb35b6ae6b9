"""Finding the TOML files of calib/, which ship with the package, and users' own beside them."""

from pathlib import Path

from myomix._base.files import StrPath
from myomix.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the folder inside the package. A checkout has it at the top.
_ROOT = _PACKAGE / "calib" if (_PACKAGE / "calib").is_dir() else _PACKAGE.parents[1] / "calib"


def preset_names(folder: str) -> list[str]:
    """List the presets in one folder of calib/, such as `maps`."""
    return sorted(path.stem for path in (_ROOT / folder).glob("*.toml"))


def find_preset(folder: str, name_or_path: StrPath) -> Path:
    """Find the file of a preset's name, or else take it as a path. `./NAME` is always a path."""
    names = preset_names(folder)
    if name_or_path in names:
        return _ROOT / folder / f"{name_or_path}.toml"
    if not Path(name_or_path).exists():
        raise InputError(
            f"{name_or_path} is neither a file nor a preset. "
            f"Give a file's path, or one of: {', '.join(names)}."
        )
    return Path(name_or_path)
