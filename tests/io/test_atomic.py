import errno
import os
from contextlib import nullcontext
from pathlib import Path

import pytest

from kaldi_plugins.errors import InputError
from kaldi_plugins.io.atomic import all_or_nothing
from kaldi_plugins.io.text import write_lines


@pytest.mark.parametrize("batch", [nullcontext, all_or_nothing])
def test_a_file_is_synced_whole_before_its_rename_and_its_directory_after(batch, workdir, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file), Path("a").exists())))
    with batch():
        write_lines("a", ["one"])
    assert [(status.st_ino, is_named) for status, is_named in synced] == [
        (Path("a").stat().st_ino, False),
        (workdir.stat().st_ino, True),
    ]
    assert synced[0][0].st_size == 4


def test_a_failed_sync_keeps_the_old_file_unless_the_file_system_has_none(workdir, monkeypatch):
    def fail(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fail)
    code = errno.EINVAL
    write_lines("a", ["old"])
    code = errno.ENOSPC
    with pytest.raises(InputError, match=r"cannot write '.*a': No space"):
        write_lines("a", ["new"])
    assert [path.read_text() for path in workdir.iterdir()] == ["old\n"]
