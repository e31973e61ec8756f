"""Where compiled kernels go when the usual places cannot be written."""

from pathlib import Path
from unittest.mock import Mock

import pytest

from rvspec.compiled import cache

find_folder = cache.cache_folder.__wrapped__


@pytest.fixture(autouse=True)
def _an_installation_and_a_home(tmp_path, monkeypatch):
    monkeypatch.delenv("RVSPEC_CACHE", raising=False)
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path / "installed")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))


def test_a_folder_that_only_looks_writable_is_passed_over(tmp_path, monkeypatch):
    assert find_folder().is_relative_to(tmp_path / "installed") and not any(find_folder().iterdir())
    monkeypatch.setattr(Path, "touch", Mock(side_effect=[PermissionError, None, PermissionError, PermissionError]))
    assert find_folder().is_relative_to(tmp_path / "home")
    assert find_folder() is None


def test_another_release_has_another_folder(monkeypatch):
    folder = find_folder()
    monkeypatch.setattr(cache, "__version__", "0.0")
    assert find_folder() != folder
