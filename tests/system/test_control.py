"""ramify-control with its data plane: starts, restarts, and changes under it."""

import contextlib
import random
import signal
import socket
import threading
from pathlib import Path

import pytest
from lab import PORT
from router import StartFailed, wait_for
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.utils import checksum

SOURCE, GROUP = "10.0.0.2", "239.1.1.1"
QUICK = '[igmp]\nquery_response_interval = "100ms"\nlast_member_interval = "100ms"\n'


def star(lab, count=3):
    """A router that does not run yet, and the hosts 10.0.N.2 on its interfaces pN."""
    router = lab.add_router()
    hosts = [lab.add_host(f"10.0.{i}.2/24", f"10.0.{i}.1") for i in range(count)]
    for i, host in enumerate(hosts):
        lab.link(router.plug(f"p{i}", f"10.0.{i}.1/24"), host)
    return router, hosts


def join(router, host, group=GROUP):
    receiver = host.receiver(group)
    wait_for(lambda: any(row["last_reporter"] == host.address.partition("/")[0]
                         for row in router.show(f"groups --group {group}")))
    return receiver


def passes(sender, receiver, text=b"hello"):
    sender.send(text)
    return receiver.recv(99) == text


@contextlib.contextmanager
def stream(sender, receiver):
    """Keeps numbered packets flowing, and fails unless each arrives once and in its turn."""
    done, faults, sent = threading.Event(), [], []

    def flow():
        try:
            while not done.wait(0.001):
                sent.append(b"%d" % len(sent))
                assert passes(sender, receiver, sent[-1])
        except (AssertionError, OSError) as fault:
            faults.append(fault)

    thread = threading.Thread(target=flow)
    thread.start()
    try:
        wait_for(lambda: len(sent) > 5 or faults)
        yield sent
        so_far = len(sent)
        wait_for(lambda: len(sent) > so_far + 5 or faults)
    finally:
        done.set()
        thread.join()
    assert not faults, f"packet {len(sent)}"


def frame_from(source):
    return bytes(Ether(src="02:00:00:00:00:02", dst="01:00:5e:01:01:01")
                 / IP(src=source, dst=GROUP, ttl=9) / UDP(dport=PORT) / source)


def test_a_flow_reaches_a_member_from_its_first_packet_until_it_leaves(lab):
    router, hosts = star(lab)
    router.start(QUICK)
    receiver, sender = join(router, hosts[1]), hosts[0].sender(GROUP)
    assert passes(sender, receiver)
    assert router.outputs(SOURCE, GROUP) == ["p1"]
    receiver.close()
    wait_for(lambda: router.outputs(SOURCE, GROUP) == [])


def test_ttl_1_is_counted_and_gets_no_icmp_from_the_twin(lab):
    router, hosts = star(lab)
    router.start(QUICK)
    receiver, wire = join(router, hosts[1]), hosts[0].wire()
    hosts[0].sender(GROUP, ttl=1).send(b"dies")
    assert passes(hosts[0].sender(GROUP, ttl=2), receiver)
    assert router.drops("p0", "ttl_expired") == 1
    hosts[0].run("ping -n -q -c1 -i0.2 -w30 10.0.0.1")
    while (frame := wire.recv(2048))[12:14] != b"\x08\x00" or frame[23] != socket.IPPROTO_ICMP:
        pass
    assert frame[34] == 0  # The first is the echo reply.


def test_it_has_the_manners_of_a_daemon(lab):
    router = star(lab, 1)[0].start()
    control = router.control
    assert control.socket.stat().st_mode & 0o777 == 0o660
    with pytest.raises(StartFailed, match="another ramify-control is running"):
        control.start()
    control.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "reloaded router.toml: 0 changes" in control.log.read_text())
    assert router.show("control")["dataplane"] == "synchronized"
    control.stop()
    assert not control.socket.exists()
    assert "no control plane answers" in router.attempt("show groups").stderr
    router.configure("[control]\nflow_timeot = 5")
    with pytest.raises(StartFailed, match=r'router.toml:4: .*did you mean "flow_timeout"'):
        control.start()


def test_its_last_packets_go_out_before_it_exits(lab):
    router, hosts = star(lab, 1)
    capture = lab.capture(hosts[0])
    router.start().run(f"group add p0 {GROUP} --join")
    router.control.stop()
    wait_for(lambda: capture.tshark(f"igmp.record_type == 3 && igmp.maddr == {GROUP}"))


def test_it_stops_even_if_the_data_plane_hangs(lab):
    router = star(lab, 1)[0].start()
    router.process.send_signal(signal.SIGSTOP)
    lab.callback(router.process.send_signal, signal.SIGCONT)
    router.run(f"group add p0 {GROUP} --join")
    router.control.stop()


def test_it_may_start_before_the_data_plane(lab):
    router, hosts = star(lab)
    router.configure(QUICK)
    router.control.start()
    assert router.show("control")["dataplane"] == "absent"
    router.dataplane.start()
    router.wait_until_synchronized()
    assert passes(hosts[0].sender(GROUP), join(router, hosts[1]))


@pytest.mark.parametrize("end", ["stop", "kill"])
@pytest.mark.variants
def test_receivers_recover_from_a_restart_of_the_data_plane_without_rejoining(lab, end):
    router, hosts = star(lab)
    router.start(QUICK + '[control]\nrestart_grace = "200ms"').run(f"group add p2 {GROUP}")
    receiver, sender = join(router, hosts[1]), hosts[0].sender(GROUP)
    assert passes(sender, receiver)
    getattr(router.dataplane, end)()
    wait_for(lambda: not any(row["running"] for row in router.show("igmp")))
    router.dataplane.start()
    router.wait_until_synchronized()
    wait_for(lambda: [row["active"] for row in router.show("groups")] == [True, True])
    assert passes(sender, receiver)
    assert router.outputs(SOURCE, GROUP) == ["p1", "p2"]
    assert "10.0.1.1/24" in router.namespace.run("ip address show p1")
    assert router.counter("dataplane_lost") == 1


@pytest.mark.parametrize("end", ["stop", "kill"])
@pytest.mark.variants
def test_its_own_restart_loses_no_packet_and_resets_no_counter(lab, end):
    router, hosts = star(lab)
    router.start(QUICK + '[control]\nrestart_grace = "2s"').run(f"group add p2 {GROUP}")
    near, far = (host.socket(socket.AF_INET, socket.SOCK_DGRAM) for host in hosts[:2])
    far.bind(("10.0.1.2", PORT))
    near.connect(far.getsockname())
    twin_index = router.namespace.run("ip link show p1").split()[0]
    with stream(near, far), stream(hosts[0].sender(GROUP), join(router, hosts[1])) as sent:
        getattr(router.control, end)()
        router.control.start()
        router.wait_until_synchronized()
        # The static group went with the first run, and so its output goes with the grace.
        wait_for(lambda: router.outputs(SOURCE, GROUP) == ["p1"])
    wait_for(lambda: router.show("mroute")[0]["packets"] == len(sent))
    assert router.namespace.run("ip link show p1").split()[0] == twin_index


def test_what_went_stale_while_it_was_away_is_swept(lab):
    router = star(lab, 1)[0].start()
    router.namespace.run("ip route add 10.9.0.0/16 via 10.0.0.2")
    wait_for(lambda: router.show("routes --prefix 10.9.0.0/16"))
    router.control.kill()
    router.namespace.run("ip route del 10.9.0.0/16")
    router.run("mroute add * 239.9.9.9 --in p0 --owner control --election-id 7")
    router.run("mroute add * 239.8.8.8 --in p0")
    router.control.start()
    router.wait_until_synchronized()
    assert router.show("routes --prefix 10.9.0.0/16") == []
    assert [route["group"] for route in router.show("mroute")] == ["239.8.8.8"]


def test_an_added_output_costs_the_others_no_packet(lab):
    router, hosts = star(lab)
    router.start(QUICK)
    with stream(hosts[0].sender(GROUP), join(router, hosts[1])) as sent:
        with join(router, hosts[2]) as second:
            assert second.recv(99)
        wait_for(lambda: router.outputs(SOURCE, GROUP) == ["p1"])
    wait_for(lambda: router.show("mroute")[0]["packets"] == len(sent))


def test_a_link_that_is_down_at_the_start_is_used_once_it_is_up(lab):
    router, hosts = star(lab)
    router.namespace.run("ip link set v_p1 down")
    router.start(QUICK, links_up=False)
    assert not router.show("igmp --interface p1")[0]["running"]
    router.namespace.run("ip link set v_p1 up")
    assert passes(hosts[0].sender(GROUP), join(router, hosts[1]))
    router.namespace.run("ip link del v_p1")
    wait_for(lambda: router.outputs(SOURCE, GROUP) == [])


def test_interfaces_come_and_go_at_run_time_with_their_templates(lab):
    router, hosts = star(lab)
    router.start('[[interface_template]]\nnames = "tv*"\nprotocol = "dvmrp"\n'
                 f'igmp.static_groups = ["{GROUP}"]')
    capture, sender = lab.capture(hosts[1]), hosts[0].sender(GROUP)
    add = "interface add tv7 --parent p1 --vlan 7 --addresses 10.7.0.1/24"
    assert passes(sender, join(router, hosts[2]))
    router.batch([add, "interface add other --parent p1 --vlan 8"])
    wait_for(lambda: router.outputs(SOURCE, GROUP) == ["p2", "tv7"])
    assert [row["interface"] for row in router.show("dvmrp interfaces")] == ["tv7"]
    wait_for(lambda: "10.7.0.1/24" in router.namespace.run("ip address"))
    wait_for(lambda: capture.tshark("dvmrp && ip.src == 10.7.0.1"))

    router.run("batch - --force", input=f"interface del tv7\n{add}")
    wait_for(lambda: router.outputs(SOURCE, GROUP) == ["p2", "tv7"])
    router.run("interface del tv7 --force")
    wait_for(lambda: not router.show("dvmrp interfaces"))
    assert router.outputs(SOURCE, GROUP) == ["p2"]
    assert "tv7" not in router.namespace.run("ip link")


def test_an_address_from_linux_reaches_the_interface_and_leaves_the_rest_of_it_alone(lab):
    router = star(lab, 1)[0].start()
    router.run("interface add v --parent p0 --vlan 7 --ttl-threshold 9 --owner a --election-id 4")
    wait_for(lambda: " v: " in router.namespace.run("ip link"))
    router.namespace.run("ip address add 10.7.0.1/24 dev v")
    wait_for(lambda: router.show("igmp --interface v")[0]["address"] == "10.7.0.1")
    [entry] = router.show("interfaces --interface v")
    assert (entry["owner"], entry["ttl_threshold"]) == ("a", 9)


@pytest.mark.parametrize("prefix", ["198.51.100.0/24", "0.0.0.0/0"])
@pytest.mark.variants
def test_a_source_off_the_subnet_needs_an_rpf_prefix(lab, prefix):
    router, hosts = star(lab)
    router.start(f'miss_hold_ms = 200\n[[rpf]]\nprefix = "{prefix}"\ninterface = "p0"')
    receiver, wire = join(router, hosts[1]), hosts[0].wire()
    wire.send(frame_from("198.51.100.7"))
    assert receiver.recv(99) == b"198.51.100.7"

    router.run(f"rpf del {prefix}")
    wait_for(lambda: router.outputs("198.51.100.7", GROUP) is None)
    wire.send(frame_from("198.51.100.7"))
    wait_for(lambda: router.drops("p0", "no_route") == 1)


def test_idle_flows_go_and_a_full_table_is_counted(lab):
    router, hosts = star(lab, 1)
    router.start('max_flows = 4\n[control]\nflow_timeout = "1s"')
    wire = hosts[0].wire()
    for i in range(6):
        wire.send(frame_from(f"10.0.0.{10 + i}"))
    wait_for(lambda: router.counter("flow_table_full", "p0") == 2)
    router.run("mroute add 10.0.0.10 239.1.1.1 --in p0 --idle-timeout 1 --force")
    wait_for(lambda: [route["owner"] for route in router.show("mroute")] == ["static"])


def test_a_refused_route_is_forgotten_and_logged_once(lab):
    router, hosts = star(lab, 1)
    router.start("max_flows = 2").batch(f"mroute add 10.0.0.{i} {GROUP} --in p0" for i in (3, 4))
    wire = hosts[0].wire()
    for i in range(2):
        wire.send(frame_from(f"10.0.0.{10 + i}"))
    wait_for(lambda: router.counter("write_refused") == 2)
    assert router.control.log.read_text().count("write_refused") == 1
    assert {t["name"]: t["used"] for t in router.show("control")["tables"]}["flows"] == 0


def test_without_twins_it_says_so_and_dvmrp_still_prunes_and_grafts(lab):
    routers = [lab.add_router(name) for name in ("r1", "r2")]
    hosts = [lab.add_host(f"10.0.{i}.2/24") for i in range(2)]
    dvmrp = 'protocol = "dvmrp"'
    lab.link(*(r.plug("core", f"10.9.0.{i + 1}/24", dvmrp) for i, r in enumerate(routers)))
    for i, router in enumerate(routers):
        lab.link(router.plug("lan", f"10.0.{i}.1/24", dvmrp), hosts[i])
        router.configure('[dvmrp]\nprobe_interval = "1s"\nflash_interval = "50ms"')
        router.dataplane.start("setpriv", "--bounding-set=-net_admin", "--inh-caps=-net_admin")
        router.control.start()
        wait_for(lambda: "Multicast is routed on lan all" in router.control.log.read_text())
    wait_for(lambda: any(route["branches"] and route["branches"][0]["dependents"]
                         for route in routers[0].show("dvmrp routes --prefix 10.0.0.0/24")))
    sender = hosts[0].sender(GROUP)
    sender.send(b"flooded")
    wait_for(lambda: routers[0].outputs(SOURCE, GROUP) == [])
    receiver = hosts[1].receiver(GROUP)
    wait_for(lambda: routers[0].outputs(SOURCE, GROUP) == ["core"])
    assert passes(sender, receiver)


def test_a_flood_of_malformed_igmp_is_counted_and_changes_nothing(lab):
    router, hosts = star(lab)
    router.start("punt_rate = 1000000")
    chance, wire, frames = random.Random(1), hosts[2].wire(), []
    for i in range(200):
        # A version 3 report of more records than it holds, and every other with a bad checksum.
        body = b"\x22\0\0\0\0\0\xff\xff" + chance.randbytes(chance.randrange(200))
        body = body[:2] + (checksum(body) ^ i % 2).to_bytes(2, "big") + body[4:]
        frames.append(bytes(Ether(src="02:00:00:00:00:02", dst="01:00:5e:00:00:16")
                            / IP(src="10.0.2.2", dst="224.0.0.22", ttl=1, proto=2) / body))
    with stream(hosts[0].sender(GROUP), join(router, hosts[1])):
        for frame in frames * 100:
            wire.send(frame)
    wait_for(lambda: router.counter("message_bad_checksum") and router.counter("igmp_malformed"))
    assert passes(hosts[0].sender("239.2.2.2"), join(router, hosts[1], "239.2.2.2"))
    assert router.show("groups --interface p2") == []
    assert len(router.control.log.read_text().splitlines()) < 30


def test_its_loop_sleeps_when_there_is_nothing_to_do(lab):
    def states():
        for task in Path(f"/proc/{router.control.process.pid}/task").iterdir():
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                yield (task / "stat").read_text().rpartition(")")[2].split()[0]

    router = star(lab, 1)[0].start()
    wait_for(lambda: all(set(states()) == {"S"} for _ in range(50)))
    router.dataplane.kill()
    wait_for(lambda: all(set(states()) == {"S"} for _ in range(50)))
