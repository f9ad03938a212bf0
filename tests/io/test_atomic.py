import errno
import os

import pytest

from twodss._io.output.atomic import check_output, replacing


def test_a_failed_write_leaves_the_earlier_file_and_no_litter(tmp_path):
    (path := tmp_path / "out").write_text("earlier")
    with pytest.raises(OSError, match=r"No space left.*whole"), replacing(path) as stream:
        stream.write(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and file modes")
def test_a_link_and_private_permissions_survive(tmp_path):
    (real := tmp_path / "real").touch(mode=0o600)
    (link := tmp_path / "link").symlink_to(real)
    with replacing(link) as stream:
        stream.write(b"new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [("", "is a folder"), ("new/", "is a folder"), ("no/file", "folder does not exist")],
)
def test_bad_places(tmp_path, name, cause):
    with pytest.raises(OSError, match=cause):
        check_output(f"{tmp_path}/{name}")
