"""Following a growing log, against a search of the complete text."""

import re
import tempfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bbopt.simulator import log_watcher
from bbopt.simulator.log_watcher import Tail

WATCHED = ["ERROR", "ERROR$", r"^ERROR\b", "ERROR(?!: 0)", r"ERROR\n.*größe", "(?<!no )ERROR", "^$", r"\AERROR"]
UNWATCHED = [r"ERROR\Z", r"ERROR(?!\s*größe)", "(?s)ERROR(?!.*größe)"]
WORDS = ["ERROR", "ERRORS", ": 0", "no ", "größe", " ", "\n", "\n", "\r\n", "\x1b[31m"]


def _follow(pattern, pieces):
    """The first line that is reported, as the pieces are appended one by one."""
    tail = Tail()
    with tempfile.TemporaryFile(buffering=0) as file:
        for piece in pieces:
            file.write(piece)
            while tail.read(file.fileno()):
                if (line := tail.line_with(pattern)) is not None:
                    return line
    return None


@settings(max_examples=200)
@given(
    st.sampled_from(WATCHED + UNWATCHED),
    st.lists(st.sampled_from(WORDS), max_size=12),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.integers(1, 9),
)
def test_wherever_a_log_is_cut_a_match_is_one_of_the_complete_text(pattern, words, encoding, size):
    text = "".join(words) + "the end\n"
    data = text.encode(encoding)
    found = _follow(pattern, [data[start : start + size] for start in range(0, len(data), size)])
    plain = text.replace("\r\n", "\n").replace("\x1b[31m", "").removesuffix("\n")
    expected = pattern in WATCHED and re.search(pattern, plain, re.MULTILINE) is not None
    assert (found is not None) == expected


@pytest.mark.parametrize("padding", range(0, 40, 3))
def test_a_long_log_is_followed_in_bounded_memory(monkeypatch, padding):
    monkeypatch.setattr(log_watcher, "_BLOCK_BYTES", 30_000)
    filler = b"x" * padding + b"there is no ERROR here\n" * 5000
    assert _follow(r"^ERROR|(?<!no )ERROR here", [filler]) is None
    assert _follow(r"^ERROR\n.*7", [filler, b"ERROR\n", b"at step 7"]) == "ERROR"
    tail = Tail()
    with tempfile.TemporaryFile(buffering=0) as file:
        file.write(filler)
        while tail.read(file.fileno()):
            assert len(tail.text) < 60_000


def test_a_log_that_is_rewritten_is_read_from_its_start():
    tail = Tail()
    with tempfile.TemporaryFile(buffering=0) as file:
        file.write(b"first stage\n")
        tail.read(file.fileno())
        file.seek(0)
        file.write(b"FATAL and no ERROR\n")
        tail.read(file.fileno())
    assert (tail.line_with("^FATAL"), tail.line_with("^ ERROR")) == ("FATAL and no ERROR", None)
