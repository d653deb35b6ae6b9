"""All that a board held, as a zip file that `myomix flash --restore` reads."""

import json
import time
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path

from pydantic import TypeAdapter

from myomix._base.files import replacing
from myomix.device.front_end import FrontEnd
from myomix.errors import InputError
from myomix.profile import Profile

_VERSION = 1
_INDEX, _PROFILE, _FILES = "backup.json", "profile.json", "files/"
_MOST_BYTES = 64 << 20
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, KeyError, TypeError, ValueError)


@dataclass(frozen=True)
class Backup:
    """What a board held. `files` are those of MicroPython, by their names under /flash."""

    front_end: FrontEnd | None = None
    profile: Profile | None = None
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)

    def __bool__(self) -> bool:
        return bool(self.front_end or self.profile or self.files)

    def save(self, folder: Path) -> Path:
        """Write the zip file under a new name, so that a second attempt keeps the first's."""
        stem = f"myomix-backup-{time.strftime('%Y%m%d-%H%M%S')}"
        paths = (folder / f"{stem}{f'-{n}' if n > 1 else ''}.zip" for n in count(1))
        path = next(path for path in paths if not path.exists())
        entries = {_FILES + name: data for name, data in self.files.items()}
        if self.profile:
            entries[_PROFILE] = self.profile.to_json().encode()
        front_end = self.front_end and asdict(self.front_end)
        # Listed, because a zip file's own directory has no checksum.
        index = {"version": _VERSION, "front_end": front_end, "entries": list(entries)}
        with (
            replacing(path, overwrite=False) as temporary,
            zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as archive,
        ):
            for name, data in {_INDEX: json.dumps(index).encode(), **entries}.items():
                archive.writestr(name, data)
        return path

    @classmethod
    def load(cls, path: Path) -> "Backup":
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > _MOST_BYTES:
                    raise ValueError("too large")
                index = json.loads(archive.read(_INDEX))
                if index["version"] != _VERSION:
                    raise InputError(f"{path} was saved by a newer myomix. Update myomix.")
                entries = {name: archive.read(name) for name in index["entries"]}
            front_end = TypeAdapter[FrontEnd | None](FrontEnd | None).validate_python(
                index["front_end"]
            )
            profile = entries[_PROFILE].decode("utf-8-sig") if _PROFILE in entries else None
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}. Check the name.") from error
        except _DAMAGE as error:
            raise InputError(
                f"{path} is not a whole backup. Give a myomix-backup zip file that `myomix flash` "
                "saved. A profile goes to the board with `myomix push`."
            ) from error
        return cls(
            front_end,
            None if profile is None else Profile.from_json(profile, name=f"The profile in {path}"),
            {name[len(_FILES) :]: entries[name] for name in entries if name.startswith(_FILES)},
        )
