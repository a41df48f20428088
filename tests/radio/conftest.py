import pytest


@pytest.fixture
def radio_file(tmp_path):
    def write(text):
        path = tmp_path / "radio.yaml"
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def program(tmp_path):
    """Make a shell script to pass as --ns."""

    def write(body):
        path = tmp_path / "my ns"
        path.write_text(f"#!/bin/sh\n{body}\n", encoding="utf-8")
        path.chmod(0o755)
        return path

    return write
