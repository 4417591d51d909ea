"""A file that cannot be replaced in full stays as it was."""

import resource
from contextlib import contextmanager

import pytest

import eee
from eee.core.text import replace_file
from eee.pictures.style import save_figure
from support import simulate


@contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture(params=["plot", "table", "calibration", "display"])
def save(request):
    if request.param == "plot":
        figure = eee.plot(eee.count_sources(simulate()))
        return lambda path: save_figure(figure, path)
    if request.param == "table":
        return eee.compare_methods(eee.Scene(), ["mdl"], window=16, trials=1, jobs=1).write_csv
    if request.param == "calibration":
        calibration = eee.ArrayCalibration([0, 0], [0, 5], [0, 0])
        return lambda path: calibration.save(path, overwrite=True)
    request.getfixturevalue("qt")
    from eee.blocks import eigenvalue_display

    return eigenvalue_display().widget.save


def test_a_full_disk_keeps_the_old_file(save, tmp_path):
    old = tmp_path / "old.png"
    old.write_bytes(b"what was there")
    with pytest.raises(OSError, match=r"cannot write .*old\.png"), room_for(20):
        save(old)
    assert [(path, path.read_bytes()) for path in tmp_path.iterdir()] == [(old, b"what was there")]
    save(old)
    assert old.stat().st_size > 20


def test_a_replaced_file_keeps_its_link_and_its_permissions(tmp_path):
    file, link = tmp_path / "file", tmp_path / "link"
    file.touch(0o600)
    link.symlink_to(file)
    replace_file(link, "new")
    assert (link.is_symlink(), file.read_text(), file.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )
