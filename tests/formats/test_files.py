import errno
import os

import pytest
from gnuradio.denm.formats.files import replacing, write_atomically


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
@pytest.mark.parametrize("is_named", [False, True])
def test_a_failed_write_names_the_users_file_and_keeps_it(tmp_path, code, is_named):
    path = tmp_path / "site.json"
    path.write_text("old")
    with pytest.raises(OSError, match=os.strerror(code)) as caught, replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(code, os.strerror(code), str(scratch) if is_named else None)
    assert caught.value.filename == str(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_atomically(tmp_path / "pipe", "new")
    assert os.read(reader, 9) == b"new"
    os.close(reader)
