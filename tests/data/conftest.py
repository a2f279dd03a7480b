import pytest


@pytest.fixture
def file(tmp_path):
    def write(*lines):
        (path := tmp_path / "data.csv").write_text("\n".join(lines), encoding="utf-8")
        return str(path)

    return write
