import pytest

from myomix.formats import read
from tests.support.recorder_files import collected_warnings


@pytest.fixture
def opened(tmp_path):
    """Read bytes, text or a path. Gives the recording, and the text of its warnings."""

    def run(content, **options):
        path = content
        if isinstance(content, bytes | str):
            path = tmp_path / "recording"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with collected_warnings() as said:
            return read(path, **options), said()

    return run
