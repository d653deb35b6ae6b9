import os

import pytest

from myomix._base.files import check_target, replacing
from myomix.errors import InputError


@pytest.fixture
def existing(tmp_path):
    path = tmp_path / "take.csv"
    path.write_text("old")
    return path


def test_unusable_targets_are_refused(existing):
    with pytest.raises(InputError, match="overwrite=True"):
        check_target(existing, overwrite=False)
    with pytest.raises(InputError, match="is a folder"):
        check_target(existing.parent, overwrite=True)
    with pytest.raises(InputError, match="does not exist"):
        check_target(existing.parent / "absent" / "take.csv", overwrite=True)


def test_the_file_changes_only_when_the_block_ends(existing):
    with replacing(existing, overwrite=True) as temporary:
        temporary.write_text("new")
        assert existing.read_text() == "old"
    assert existing.read_text() == "new"
    assert list(existing.parent.iterdir()) == [existing]


def test_an_error_leaves_the_old_file_and_nothing_else(existing):
    with pytest.raises(KeyboardInterrupt), replacing(existing, overwrite=True) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert existing.read_text() == "old"
    assert list(existing.parent.iterdir()) == [existing]


@pytest.mark.skipif(os.name != "posix", reason="needs links and named pipes")
def test_links_and_pipes_stay_what_they_are(existing):
    link, pipe = existing.with_name("link"), existing.with_name("pipe")
    link.symlink_to(existing)
    with replacing(link, overwrite=True) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert existing.read_text() == "new"
    os.mkfifo(pipe)
    with replacing(pipe, overwrite=True) as temporary:
        assert temporary == pipe
    assert pipe.is_fifo()
