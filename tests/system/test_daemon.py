"""How the daemon starts and ends."""

import contextlib
import os
from pathlib import Path

import grpc
import pytest
from router import StartFailed


def test_the_socket_is_for_its_user_and_group_and_goes_with_the_daemon(router):
    assert router.socket.stat().st_mode & 0o777 == 0o660
    subscriber = router.subscribe(misses=True)
    router.process.terminate()
    with pytest.raises(grpc.RpcError):
        subscriber.next("miss")
    assert router.process.wait() == 0
    assert not router.socket.exists()


def test_a_second_daemon_is_refused_but_one_after_a_crash_starts(lab, router):
    with pytest.raises(StartFailed, match="another ramify-dataplane is running"):
        lab.start(devices=["null"])
    first = router.show("status")["instance_id"]
    router.kill()
    assert "no data plane answers" in router.attempt("show status").stderr
    assert lab.start(devices=["null"]).show("status")["instance_id"] != first


def test_routers_in_other_directories_share_nothing_whatever_the_path(lab, router):
    other = lab.start(devices=["null"], name="a b?c#%41")
    router.run("mroute add * 232.1.1.1 --in p0")
    assert other.show("mroute") == []


def test_a_polling_worker_has_its_cpu_to_itself(lab):
    cpus = os.sched_getaffinity(0)
    if len(cpus) < 2:
        pytest.skip("it takes two CPUs")
    router = lab.start(f"workers = [{max(cpus)}]", devices=["null"])
    sharers = []
    for task in Path(f"/proc/{router.process.pid}/task").iterdir():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):  # gRPC's come and go.
            if max(cpus) in (own := os.sched_getaffinity(int(task.name))):
                sharers.append(((task / "comm").read_text().strip(), own))
    assert sharers == [("worker-0", {max(cpus)})]


@pytest.mark.parametrize("settings, message", [
    ("workers = [1023]", r"router.toml:3: .*workers: .*CPU 1023"),
    ("max_flow = 5", r'router.toml:3: .*did you mean "max_flows"\?'),
    ('eal_args = ["--no-such-option"]', r"DPDK did not start.*--no-such-option"),
])
def test_a_bad_setting_keeps_it_from_starting(lab, settings, message):
    with pytest.raises(StartFailed, match=message):
        lab.start(settings, devices=["null"])
    assert not (lab.folder / "run/dataplane.sock").exists()
