import socket

import pytest

from twodss.datasets import _download, _rat_eye, _sources

from .mirror import GEO_PATH, serving


@pytest.fixture
def download_from(monkeypatch):
    """Sends every download to an address on loopback, with no local copy and no pauses."""

    def redirect(address):
        monkeypatch.setattr(_sources, "_HOST", address)
        monkeypatch.setattr(_rat_eye, "_URL", address + GEO_PATH)
        monkeypatch.setattr(_download, "sleep", lambda seconds: None)
        monkeypatch.delenv("TWODSS_RAT_EYE", raising=False)
        monkeypatch.delenv("TWODSS_DATA", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")

    return redirect


@pytest.fixture
def server(download_from):
    with serving({}) as running:
        download_from(running.address)
        yield running


@pytest.fixture
def no_network(download_from):
    """Downloads go to a port of our own that refuses connections."""
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        download_from(f"http://127.0.0.1:{deaf.getsockname()[1]}")
        yield
