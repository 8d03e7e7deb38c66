import sys

import pytest


@pytest.fixture
def without_ray(monkeypatch):
    """Any start of Ray fails the test."""
    monkeypatch.delitem(sys.modules, "ray", raising=False)
    monkeypatch.setattr(sys, "meta_path", [_NoRay(), *sys.meta_path])


class _NoRay:
    def find_spec(self, name, *_):
        assert name != "ray", "Ray was asked for"
