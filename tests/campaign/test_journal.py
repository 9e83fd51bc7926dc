import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbopt.campaign.store.journal import DamagedJournal, Journal
from bbopt.errors import InputError

_records = st.lists(
    st.dictionaries(st.text(max_size=4), st.text() | st.floats(allow_nan=False, allow_infinity=False), max_size=3).map(
        lambda fields: {key: value for key, value in fields.items() if key != "crc"} | {"event": "test"}
    ),
    min_size=2,
    max_size=5,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("journal") / "journal.jsonl"


def _write(path, records):
    Journal.create(path, records[0])
    journal = Journal(path)
    list(journal.read())
    for record in records[1:]:
        journal.append(record)
    return path.read_bytes()


def _read(journal):
    return [{key: value for key, value in record.items() if key != "crc"} for _, record in journal.read()]


@given(records=_records, data=st.data(), padding=st.sampled_from([b"", b"\0" * 50]))
def test_cut_at_any_byte_it_has_every_complete_record_and_goes_on(path, records, data, padding):
    whole = _write(path, records)
    cut = data.draw(st.integers(whole.index(b"\n") + 1, len(whole)))
    path.write_bytes(whole[:cut] + padding)
    complete = records[: whole[: cut + 1].count(b"\n") - 1]
    journal = Journal(path)
    assert _read(journal) == complete
    journal.append({"event": "next"})
    assert _read(Journal(path)) == [*complete, {"event": "next"}]
    assert path.read_bytes().count(b"\n") == len(complete) + 2


@given(records=_records, data=st.data())
def test_a_changed_byte_is_reported_with_its_line(path, records, data):
    whole = bytearray(_write(path, [*records, {"event": "last"}]))
    position = data.draw(st.integers(whole.index(b"\n") + 1, whole.rindex(b"\n", 0, -1) - 1))
    line = whole[:position].count(b"\n") + 1
    whole[position] ^= 1
    path.write_bytes(whole)
    with pytest.raises(DamagedJournal, match=f"journal.jsonl:{line}: "):
        _read(Journal(path))


def test_windows_line_ends_do_no_harm(path):
    records = [{"event": "a"}, {"event": "b"}]
    path.write_bytes(_write(path, records).replace(b"\n", b"\r\n"))
    journal = Journal(path)
    assert _read(journal) == records
    journal.append({"event": "c"})
    assert _read(Journal(path)) == [*records, {"event": "c"}]


def test_a_newer_format_is_refused_by_name(path):
    path.write_bytes(_write(path, [{"event": "a"}]).replace(b'"version": 3', b'"version": 99'))
    with pytest.raises(InputError, match="format version 99, from a newer bbopt"):
        _read(Journal(path))
