import pytest


@pytest.fixture
def file(tmp_path):
    def file(content, name="input.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return file
