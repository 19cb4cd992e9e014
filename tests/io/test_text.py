import gzip
import tracemalloc

import pytest

from hushmm.errors import InputError
from hushmm.io import text
from hushmm.io.text import Line, read_lines, read_table, read_text, shown

CLEAN = "u1 café don’t\nu2 naïve\n"
SAVED = {
    "utf-8": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16-le": CLEAN.encode("utf-16-le"),
    "utf-16-be": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "two encodings": "u1 café ".encode() + "don’t\nu2 naïve\n".encode("cp1252"),
    "joined": b"".join(line.encode("utf-8-sig") for line in CLEAN.splitlines(keepends=True)),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "dos end mark": CLEAN.encode() + b"\x1a",
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
}


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "file").write_bytes(data)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_reads_the_same(saved, form):
    assert read_text(saved(SAVED[form])) == CLEAN


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("words", ["u1 стоп влево\n", "a 一 二 三\n"])
def test_unmarked_utf16_in_other_scripts(saved, encoding, words):
    assert read_text(saved(words.encode(encoding))) == words


def test_a_guessed_code_page_is_announced(saved, caplog):
    read_text(saved(b"a\nb caf\xe9\nc \xe9\n"))
    (message,) = caplog.messages
    assert "file:2: not UTF-8" in message


@pytest.mark.parametrize(
    ("word", "page"), [("стоп", "cp1251"), ("打开", "gbk"), ("とまれ", "sjis")]
)
def test_another_scripts_code_page_must_be_named(saved, word, page):
    with pytest.raises(InputError, match=r"file:2: .*iconv"):
        read_text(saved(f"a go\nb {word}".encode(page)))
    grammar = f"#JSGF V1.0 {page};\npublic <a> = {word};"
    assert read_text(saved(grammar.encode(page))) == grammar


def test_lines_keep_their_numbers(saved):
    lines = read_lines(saved("\n \ta  b\u00a0\r\n\r\nc\x0cd".encode()))
    assert list(lines) == [Line(2, "a  b"), Line(4, "c\x0cd")]


def test_a_repeated_key_gives_both_lines(saved):
    path = saved(b"a 1\n\nb\na\t2\nb 3\n")
    with pytest.raises(InputError, match="file:4: the key a is already on line 1"):
        read_table(path)
    faults = []
    assert read_table(path, faults) == {"a": Line(1, "1"), "b": Line(3, "")}
    assert len(faults) == 2


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (bytes(range(256)), "binary"),
        (b"RIFF\x24\0\0\0WAVE" + b"\1\0\2\0" * 500, "binary"),
        (b"go\nleft\0 now\n", "file:2: there is a zero byte"),
        (b"# note\nvowels AH IY \0\nothers S T\n\n", "file:2: there is a zero byte"),
        (b"turn to the left\0\nand then stop\n", "file:1: there is a zero byte"),
        (b"PK\x03\x04", "Save it as plain text"),
        (b"{\\rtf1 stop}", "Save it as plain text"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (gzip.compress(CLEAN.encode())[:-9], "cannot be read"),
    ],
    ids=[
        "bytes",
        "audio",
        "zero",
        "zero after a space",
        "zero before an end",
        "workbook",
        "rtf",
        "cut utf-16",
        "cut gzip",
    ],
)
def test_what_is_not_text_is_refused(saved, data, cause):
    with pytest.raises(InputError, match=cause):
        read_text(saved(data))


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="gone: no such file"):
        read_text(tmp_path / "gone")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_the_line_limit_is_exact(saved):
    longest = b"a\nb\n" + b"x" * text.MAX_LINE_BYTES
    assert len(list(read_lines(saved(longest + b"\n")))) == 3
    with pytest.raises(InputError, match="file:3: a line may hold"):
        read_text(saved(longest + b"x\n"))


def test_a_gzip_bomb_stops_at_the_limit(saved, monkeypatch):
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 2 << 20)
    path = saved(gzip.compress(b"word\n" * 200_000) * 1000)
    tracemalloc.start()
    with pytest.raises(InputError, match="at most 2 MiB"):
        read_text(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 << 20


def test_messages_do_not_pass_on_terminal_escapes():
    assert shown("\x1b[2Jx") == r"'\x1b[2Jx'"
