"""Fixtures for running the command, in this process and as real nodes."""

import os
from types import SimpleNamespace

import pytest

from dalrap_ros.cli import main

# Tests never reach the network, nor another test process's fleet.
os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
os.environ['ROS_DOMAIN_ID'] = str(1 + os.getpid() % 100)
os.environ.pop('ROS_STATIC_PEERS', None)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if 'pglib' in item.name:
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def dalrap(capsys, tmp_path, monkeypatch):
    """Run a verb in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def lab(tmp_path):
    pytest.importorskip('rclpy', reason='needs ROS 2')
    from .lab import Lab

    with Lab(tmp_path) as lab:
        yield lab
