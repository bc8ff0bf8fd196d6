import pytest


@pytest.fixture
def saved(tmp_path):
    """Save text, rows of text, or bytes as a file, and return its path."""

    def save(content, name="export.csv", encoding="utf-8"):
        if not isinstance(content, str | bytes):
            content = "\n".join(content) + "\n"
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save
