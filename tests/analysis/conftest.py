import pytest

from bbopt.campaign.loop.adviser import computing


@pytest.fixture(autouse=True)
def as_the_commands_compute():
    with computing():
        yield
