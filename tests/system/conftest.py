import os
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
os.environ.setdefault("RAMIFY_BUILD", str(ROOT / "build"))
os.environ["GRPC_ENABLE_FORK_SUPPORT"] = "0"
os.environ["LSAN_OPTIONS"] = f"suppressions={ROOT}/tests/system/known_leaks.txt"
os.environ["PATH"] += ":/usr/sbin"
sys.path.insert(0, os.environ["RAMIFY_BUILD"] + "/proto")
pytest.register_assert_rewrite("central", "chaos", "lab", "linkstate", "router", "row")


def pytest_runtest_setup(item):
    from router import is_sanitized

    case = getattr(item, "callspec", None)
    is_variant = item.get_closest_marker("variants") and any(case.indices.values())
    if (is_variant or item.get_closest_marker("release_only")) and is_sanitized():
        pytest.skip("it runs only in a build with no sanitizers")


@pytest.fixture
def folder():
    """pytest's own are too long for a socket, and one for all who are root in a namespace."""
    with tempfile.TemporaryDirectory() as made:
        yield Path(made)


@pytest.fixture
def lab(folder):
    from lab import Lab

    with Lab(folder) as made:
        yield made


@pytest.fixture
def net(lab):
    """A running router with the hosts 10.0.N.2 on its interfaces p0, p1 and p2."""
    lab.add_hosts(3)
    lab.start()
    return lab


@pytest.fixture
def router(lab):
    """A running router with the interfaces p0, p1 and p2, and no traffic."""
    return lab.start(devices=["null"] * 3)
