"""Fixtures for every folder of tests."""
import pytest

import running


@pytest.fixture
def corpus():
    if not running.CORPUS.is_dir():
        pytest.skip("needs ../shared/corpus")
    return running.CORPUS


@pytest.fixture
def save(tmp_path):
    """Writes bytes or text to a file of the test's own, and gives its path."""
    def write(content, name="test.pcap"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path
    return write
