import pytest

from planner import read_sites


@pytest.fixture
def file(tmp_path):
    def file(content, name="input.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return file


@pytest.fixture
def read(file):
    return lambda content, name="sites.csv", **options: read_sites(file(content, name), **options)
