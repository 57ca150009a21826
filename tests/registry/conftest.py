import pytest

from tests.registry.packages import on_path


@pytest.fixture(autouse=True)
def site(tmp_path):
    with on_path(tmp_path / "site") as folder:
        yield folder
