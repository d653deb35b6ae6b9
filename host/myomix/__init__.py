"""myomix: unmix surface EMG into muscles and gestures, detect onsets, and play MIDI."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from myomix._base.lazy import submodule_getter

if TYPE_CHECKING:
    from myomix.analysis.check.checking import check as check
    from myomix.analysis.fatigue.measuring import fatigue as fatigue
    from myomix.analysis.features.extraction import features as features
    from myomix.analysis.variability.measuring import variability as variability
    from myomix.batch.study import study as study
    from myomix.calibration.fitting import fit as fit
    from myomix.calibration.realign.realigning import realign as realign
    from myomix.calibration.scoring import score as score
    from myomix.device import Device as Device
    from myomix.errors import DeviceError as DeviceError
    from myomix.errors import InputError as InputError
    from myomix.errors import MyomixError as MyomixError
    from myomix.errors import MyomixWarning as MyomixWarning
    from myomix.formats import read as read
    from myomix.formats.bids.export import Bids as Bids
    from myomix.formats.writing import write as write
    from myomix.montage import Montage as Montage
    from myomix.profile import Profile as Profile
    from myomix.protocol import Protocol as Protocol
    from myomix.recording import Cue as Cue
    from myomix.recording import Recording as Recording
    from myomix.running import run as run
    from myomix.take import Note as Note
    from myomix.take import Take as Take

__version__ = "0.2.0"

# Imported on first use, so that `myomix --help` loads no NumPy.
_MODULES = {
    "Bids": "formats.bids.export",
    "Cue": "recording",
    "Device": "device",
    "DeviceError": "errors",
    "InputError": "errors",
    "Montage": "montage",
    "MyomixError": "errors",
    "MyomixWarning": "errors",
    "Note": "take",
    "Profile": "profile",
    "Protocol": "protocol",
    "Recording": "recording",
    "Take": "take",
    "features": "analysis.features.extraction",
    "check": "analysis.check.checking",
    "fatigue": "analysis.fatigue.measuring",
    "fit": "calibration.fitting",
    "read": "formats",
    "realign": "calibration.realign.realigning",
    "run": "running",
    "score": "calibration.scoring",
    "study": "batch.study",
    "variability": "analysis.variability.measuring",
    "write": "formats.writing",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        return submodule_getter(__name__)(name)
    return getattr(import_module(f"myomix.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
