import pytest

from bbopt.problem.simulation import Output
from bbopt.simulator.readers import Unread, read_output


@pytest.fixture
def read(tmp_path):
    def read(text, where=None, **reader):
        (tmp_path / "stdout.txt").write_text(text)
        return read_output(Output(name="y", where=tuple((where or {}).items()), **reader), tmp_path)

    return read


@pytest.fixture
def refusal(read):
    def refusal(text, **reader):
        with pytest.raises(Unread) as raised:
            read(text, **reader)
        return raised.value

    return refusal
