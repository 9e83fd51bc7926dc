import pytest
from hypothesis import settings

from tests.project import Project

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def project(tmp_path):
    """A user's folder. Its name has a blank and a quote, as real ones do."""
    folder = tmp_path / "the team's study"
    folder.mkdir()
    project = Project(folder)
    yield project
    project.clean_up()
