import logging

import pytest


@pytest.fixture(autouse=True)
def no_hidden_fallback(caplog):
    """The search survives its own errors by falling back. A test that expects one clears the log."""
    caplog.set_level(logging.INFO, "bbopt.search")
    yield
    assert [record.getMessage() for record in caplog.get_records("call")] == []
