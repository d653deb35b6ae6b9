"""Small files laid out as recorders write them, all from the same two channels of samples."""

import io
import json
import struct
import tarfile
import warnings
from contextlib import contextmanager

import numpy as np

from myomix.errors import MyomixWarning

COUNTS = np.random.default_rng(0).integers(-400, 400, (240, 2))


@contextmanager
def collected_warnings():
    """Gives a function that returns the text of all warnings so far. Others' are errors."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", MyomixWarning)
        yield lambda: "\n".join(str(each.message) for each in caught)


def lines(head, rows, separator=","):
    return "\n".join([*head, *(separator.join(map(str, row)) for row in rows), ""])


def plain_csv():
    rows = [(f"{i / 1000:.3f}", a / 100, b / 100) for i, (a, b) in enumerate(COUNTS)]
    return lines(["time (s),flexor (mV),extensor (mV)"], rows).encode()


def openbci():
    head = [
        "%OpenBCI Raw EXG Data",
        "%Number of channels = 2",
        "%Sample Rate = 250 Hz",
        "%Board = OpenBCI_GUI$BoardCytonSerial",
        "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Not Used, "
        "Analog Channel 0, Timestamp, Marker Channel, Timestamp (Formatted)",
    ]
    rows = [
        ((i + 200) % 256, a, b, 0.04, 0, i, 1557936053329 + 4 * i, 3 * (i == 50), "12:00:53.329")
        for i, (a, b) in enumerate(COUNTS)
    ]
    return lines(head, rows, ", ").encode()


def opensignals():
    device = {
        "device": "biosignalsplux",
        "sampling rate": 1000,
        "resolution": [16],
        "sensor": ["EMG"],
        "label": ["CH1"],
        "column": ["nSeq", "DI", "CH1"],
    }
    devices = {"00:02": {**device, "position": 1}, "00:01": {**device, "position": 0}}
    head = ["# OpenSignals Text File Format", f"# {json.dumps(devices)}", "# EndOfHeader"]
    rows = [(i, 0, a + 32768, i, 0, b + 32768, "") for i, (a, b) in enumerate(COUNTS)]
    return lines(head, rows, "\t").encode()


def trigno_discover():
    head = [
        "Application:, Trigno Discover (2.1.0.7)",
        "Date/Time:, 1/2/2026 10:00:00",
        "Collection Length (seconds):, 0.12",
        "Biceps (111), , , , Triceps (222)",
        "sensor mode: 65, , , , sensor mode: 40",
        "EMG 1 Time Series (s), EMG 1 (mV), ACC X Time Series (s), ACC X (G), "
        "EMG 1 Time Series (s), EMG 1 (mV)",
        ", 2000 Hz, , 200 Hz, , 2000 Hz",
        ", 0.0005 s, , 0.005 s, , 0.0005 s",
    ]
    rows = [
        (i / 2000, a, *((i / 200, 0.98) if i < 24 else ("", "")), i / 2000, b, "")
        for i, (a, b) in enumerate(COUNTS)
    ]
    return lines(head, rows, ", ").encode()


def brainflow():
    """A Cyton with Daisy, whose packet numbers are even, and whose samples come in bursts."""
    rows = [
        (2 * i % 256, a, b, *[a - b] * 14, *[0] * 13, 1.7e9 + i // 10 * 0.08, 2 * (i == 25))
        for i, (a, b) in enumerate(COUNTS)
    ]
    return lines([], rows, "\t").encode()


def matlab(**variables):
    from scipy.io import savemat

    names = np.array(["flexor", "extensor"], object)
    file = io.BytesIO()
    savemat(file, variables or {"s": {"data": COUNTS.T, "Fs": 2000, "labels": names}})
    return file.getvalue()


def npy():
    file = io.BytesIO()
    np.save(file, np.column_stack([np.arange(len(COUNTS)) / 500, COUNTS]))
    return file.getvalue()


def npz():
    file = io.BytesIO()
    np.savez_compressed(file, fs=1000, emg=COUNTS, label=np.arange(len(COUNTS)) // 100)
    return file.getvalue()


def wav(subtype="PCM_16"):
    import soundfile

    file = io.BytesIO()
    soundfile.write(file, COUNTS.astype(np.int16), 44100, subtype, format="WAV")
    return file.getvalue()


def xdf(kept=slice(None), has_eeg=True):
    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    def header(stream, name, rate, form, labels):
        channels = "".join(
            f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels
        )
        xml = (
            f"<info><name>{name}</name><type>{name}</type><channel_count>{len(labels)}"
            f"</channel_count><nominal_srate>{rate}</nominal_srate><channel_format>{form}"
            f"</channel_format><desc><channels>{channels}</channels></desc></info>"
        )
        return chunk(2, struct.pack("<I", stream) + xml.encode())

    def sample(stream, time_s, value):
        return chunk(3, struct.pack("<IBBBd", stream, 1, 1, 8, time_s) + value)

    return b"".join(
        [
            b"XDF:" + chunk(1, b"<info><version>1.0</version></info>"),
            header(1, "EMG", 1000, "float32", ["flexor", "extensor"]),
            header(2, "Markers", 0, "string", ["marker"]),
            header(3, "EEG", 1000, "float32", ["a", "b", "c"]),
            sample(2, 50.0, b"\x01\x04rest") + sample(2, 50.1, b"\x01\x04fist"),
            sample(3, 49.0, bytes(12)) * has_eeg,
            *(
                sample(1, 50 + i / 1000, COUNTS[i].astype("<f4").tobytes())
                for i in np.arange(len(COUNTS))[kept]
            ),
            *(chunk(6, struct.pack("<I", stream) + b"<info></info>") for stream in (1, 2, 3)),
        ]
    )


def otb(device="QUATTROCENTO", prolog="", more=()):
    description = f"""{prolog}<Device Name="{device};1" SampleFrequency="2048" ad_bits="16"
        DeviceTotalChannels="4"><Channels>
        <Adapter ID="AD64F;1" Gain="1" ChannelStartIndex="0">
            <Channel ID="GR08MM1305" Index="0"/><Channel ID="GR08MM1305" Index="1"/></Adapter>
        <Adapter ID="Direct connection" Gain="1" ChannelStartIndex="2">
            <Channel ID="AUX" Index="0"/></Adapter>
        <Adapter ID="AdapterControl" Gain="1" ChannelStartIndex="3">
            <Channel ID="Ramp" Index="0"/></Adapter></Channels></Device>"""
    samples = np.column_stack([COUNTS, np.full(len(COUNTS), 100), np.arange(len(COUNTS))])
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        own = ("1.xml", description.encode()), ("1.sig", samples.astype("<i2"))
        for name, content in (*own, *more):
            member = tarfile.TarInfo(name)
            member.size = len(bytes(content))
            archive.addfile(member, io.BytesIO(bytes(content)))
    return file.getvalue()


def c3d():
    """Ten samples a frame, from frame 101, with a force plate's channel and one event."""

    def item(group, name, body):
        return (
            struct.pack(f"<bb{len(name)}sh", len(name), group, name, len(body) + 3) + body + b"\0"
        )

    def parameter(group, name, values):
        array = np.array(values)
        size = -1 if array.dtype.kind == "S" else array.itemsize
        shape = (array.itemsize, *array.shape) if size < 0 else array.shape[::-1]
        return item(
            group, name, struct.pack("bb", size, len(shape)) + bytes(shape) + array.tobytes()
        )

    groups = {
        b"POINT": {
            b"USED": np.int16(0),
            b"SCALE": np.float32(-1),
            b"RATE": np.float32(100),
            b"DATA_START": np.int16(4),
            b"FRAMES": np.int16(24),
        },
        b"ANALOG": {
            b"USED": np.int16(3),
            b"RATE": np.float32(1000),
            b"LABELS": [b"flexor", b"extensor", b"P1"],
            b"UNITS": [b"mV", b"mV", b"mV"],
            b"GEN_SCALE": np.float32(0.5),
            b"SCALE": np.float32([1, 1, 1]),
            b"OFFSET": np.int16([0, 0, 0]),
        },
        b"FORCE_PLATFORM": {b"CHANNEL": np.int16([[3]])},
        b"EVENT": {
            b"TIMES": np.float32([[0, 1.1]]),
            b"LABELS": [b"Strike"],
            b"CONTEXTS": [b"Left"],
        },
    }
    parameters = b"\x01P\x02T"
    for number, (group, members) in enumerate(groups.items(), 1):
        parameters += item(-number, group, b"")
        parameters += b"".join(parameter(number, *member) for member in members.items())
    header = struct.pack("<BBHHHHHfHHf", 2, 80, 0, 30, 101, 124, 0, -1, 4, 10, 100)
    samples = np.column_stack([2 * COUNTS, np.full(len(COUNTS), 14)]).astype("<f4")
    return header.ljust(512, b"\0") + parameters.ljust(1024, b"\0") + samples.tobytes()


MAKERS = (
    plain_csv,
    openbci,
    opensignals,
    trigno_discover,
    brainflow,
    matlab,
    npy,
    npz,
    wav,
    xdf,
    otb,
    c3d,
)
