import gzip
import io
import lzma
import os
import subprocess
import sys
from pathlib import Path

import pytest

from sapcert import InputError
from sapcert.formats.files import decode, read_text, write_file

PACKED = gzip.compress(b"id,lower\n" * 9)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PACKED)))
    assert read_text("-").content == "id,lower\n" * 9


def test_a_legacy_code_page_merges_no_two_bytes():
    text = decode(b"text\n" + bytes(range(128, 256)))
    assert len(set(text.content[5:])) == 128
    assert text.warnings == ("line 2 is not UTF-8, so the file was read as Windows-1252",)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (PACKED[:-3], "cut short"),
        (PACKED[:-8] + bytes(8), "damaged"),
        (gzip.compress(PACKED), "unpack"),
        (lzma.compress(b"id"), "unpack"),
        (b"PK\x03\x04", "workbook"),
        ("id\n".encode("utf-16")[:-1], "not valid utf-16"),
        (b"\xef\xbb\xbfid\n\xff", "line 2: not valid utf-8"),
    ],
)
def test_what_is_not_text(data, cause):
    with pytest.raises(InputError, match=cause):
        decode(data)


def test_what_cannot_be_opened(tmp_path):
    for path in (tmp_path, tmp_path / "missing", "a\0b"):
        with pytest.raises(InputError, match="cannot read"):
            read_text(path)
    for path in (tmp_path, tmp_path / "missing/file", "a\0b"):
        with pytest.raises(InputError, match="cannot write"):
            write_file(path, "")


def test_writing_keeps_links_and_permissions(tmp_path):
    (tmp_path / "file").write_text("old")
    (tmp_path / "file").chmod(0o600)
    (tmp_path / "link").symlink_to("file")
    write_file(tmp_path / "link", "new")
    assert (tmp_path / "file").read_text() == "new"
    assert (tmp_path / "file").stat().st_mode & 0o777 == 0o600
    assert sorted(os.listdir(tmp_path)) == ["file", "link"]


def test_a_name_with_gz_is_compressed(tmp_path):
    write_file(tmp_path / "a.gz", "text")
    assert gzip.decompress((tmp_path / "a.gz").read_bytes()) == b"text"


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_file(tmp_path / "pipe", "text")
    assert os.read(reader, 9) == b"text"
    os.close(reader)


def write_in_a_process(path, before):
    code = f"""
import os, resource, signal, sys
from sapcert.formats.files import write_file
{before}
write_file(sys.argv[1], "new" * 100_000)
"""
    root = Path(__file__).parents[2]
    command = [sys.executable, "-B", "-c", code, path]
    return subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)


NO_ROOM = "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"


def test_a_write_that_runs_out_of_room_leaves_the_earlier_file(tmp_path):
    (tmp_path / "plan").write_text("old")
    assert "plan: cannot write" in write_in_a_process(tmp_path / "plan", NO_ROOM).stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan", "old")]


@pytest.mark.parametrize(
    "death",
    [
        f"resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); {NO_ROOM}; "
        "signal.signal(signal.SIGXFSZ, signal.SIG_DFL)",
        "os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)",
    ],
    ids=["midway", "before the rename"],
)
def test_a_kill_during_a_write_leaves_the_earlier_file(tmp_path, death):
    (tmp_path / "plan").write_text("old")
    assert write_in_a_process(tmp_path / "plan", death).returncode < 0
    assert (tmp_path / "plan").read_text() == "old"
