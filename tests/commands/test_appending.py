"""Appending never removes a record."""

import csv
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from eee.io.outputs.kinds import ESTIMATES, TRANSMISSIONS
from eee.io.outputs.log_file import LogFile
from eee.io.outputs.log_reader import LogReader
from support import BURSTS, ROOT

STORED = ROOT / "tests/release/stored"
NEW = {"emitter": 9, "start": 5.0, "collided": True, "collided_with": [1, 2], "heading": 90.0}


def records(path):
    found = []
    LogReader(Path(path)).read(found.append)
    return found


def append(path, record=NEW, kind=TRANSMISSIONS):
    with closing(LogFile(path, False, kind, append=True)) as log:
        log.write(record)


def older_log(note=None):
    """The header and four rows of a log with no position, and perhaps a column of notes."""
    header, row = (STORED / "transmissions_1.csv").read_text().splitlines()
    if note is None:
        return [header, *[row] * 4]
    return [f"{header},note", f"{row},{note}", f"{row},", row, f"{row},{note}"]


@pytest.mark.parametrize("note", [None, '"two{}lines"', "café", 'a 5" dish', '"a, ""b"""'])
@pytest.mark.parametrize("line_end", ["\r", "\n", "\r\n"])
@pytest.mark.parametrize("tail", ["", "{}", "\0\0\0", "{}\0\0\0"])
def test_every_record_of_an_edited_log_is_kept(tmp_path, note, line_end, tail):
    path = tmp_path / "a.csv"
    text = line_end.join(older_log(note)) + tail
    path.write_bytes(text.replace("{}", line_end).encode("cp1252"))
    before = records(path)
    for _ in range(2):  # the first adds columns
        append(path)
    *kept, first, second = records(path)
    assert [{key: row[key] for key in before[0]} for row in kept] == before
    assert len(kept) == 4
    assert first == second
    assert first.items() >= NEW.items()
    if note:
        with path.open(encoding="cp1252", newline="") as file:
            notes = [row["note"] for row in csv.DictReader(file)]
        [[meant]] = csv.reader([note.format(line_end)])
        assert notes == [meant, "", "", meant, "", ""]


def test_a_last_row_without_its_empty_last_cells_is_kept(tmp_path):
    append(path := tmp_path / "a.csv", {"emitter": 1})
    path.write_bytes(path.read_bytes().rstrip(b",\r\n"))
    append(path)
    assert [row["emitter"] for row in records(path)] == [1, 9]


def test_a_users_last_line_and_cells_beyond_the_header_stay_apart(tmp_path):
    header, *rows = older_log()
    (path := tmp_path / "a.csv").write_text("\n".join([header, f"{rows[0]},77", *rows, "The end"]))
    append(path)
    assert "\nThe end\n" in path.read_text()
    assert [row["latitude"] for row in records(path)] == [None] * 6
    assert ",77," in path.read_text()


def test_a_torn_row_further_up_does_not_become_a_record(tmp_path):
    header, *rows = older_log()
    torn = rows[0].rpartition(",")[0]
    (path := tmp_path / "a.csv").write_text("\n".join([header, torn, *rows, ""]))
    append(path)
    assert len(records(path)) == 5


@pytest.mark.parametrize("line_end", [b"\r", b"\r\n"])
def test_json_lines_as_editors_save_them(tmp_path, line_end):
    [line, *_] = (STORED / "transmissions_1.jsonl").read_bytes().splitlines()
    noted = line.replace(b"{", b'{"note": "caf\xe9", ')
    (path := tmp_path / "a.jsonl").write_bytes(b"\xef\xbb\xbf" + line_end.join([line, line, noted]))
    append(path)
    assert len(records(path)) == 4


def test_an_open_quote_is_refused_and_the_log_left_alone(tmp_path):
    (path := tmp_path / "a.csv").write_text("\n".join(older_log()) + ',"never closed\n')
    before = path.read_bytes()
    with pytest.raises(ValueError, match="never closed"):
        append(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl"])
def test_a_run_that_waits_holds_its_new_log(cli, name):
    with closing(LogFile(name, False, ESTIMATES, append=True)):
        pass
    assert not Path(name).exists()
    with closing(LogFile(name, False, ESTIMATES, append=True)) as waiting:
        waiting._claim.release()  # as if it were in another process
        assert "being written" in cli("count", BURSTS, "--log", name, "--append", status=1).err
        waiting.write({"count": 3, "eigenvalues": [1.0]})
    cli("count", BURSTS, "--log", name, "--append")
    assert [row["count"] for row in records(name)] == [3, 0, 1, 2, 2, 1, 0]


def test_a_log_that_an_editor_saves_during_the_run_goes_on(tmp_path):
    path, draft = tmp_path / "a.csv", tmp_path / "draft"
    with closing(LogFile(path, False, TRANSMISSIONS)) as log:
        log.write({"emitter": 1})
        shutil.copy(path, draft).replace(path)
        log.write({"emitter": 2})
    assert [row["emitter"] for row in records(path)] == [1, 2]
