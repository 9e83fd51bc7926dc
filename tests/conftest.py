import signal

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from tests.project import Project

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # under nohup, every command would inherit its being ignored


@pytest.fixture(autouse=True, scope="module")
def one_blas_thread():
    """Several tests run at once, and idle BLAS threads spin."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def project(tmp_path):
    """A user's folder. Its name has a blank and a quote, as real ones do."""
    folder = tmp_path / "the team's study"
    folder.mkdir()
    project = Project(folder)
    yield project
    project.clean_up()
