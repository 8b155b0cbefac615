"""A gateway's state and trees outlast its process: in SQLite, and with several on etcd."""

import itertools
import json
import time
from types import SimpleNamespace

import grpc
import pytest
from central import (BRISK_IGMP, Controller, add_site, failure_of, listed, losing_nothing, outputs,
                     paused, pb, plugs_between, shared_lab)
from etcd_server import CLOSED_PORT, PLAIN_PORT, RELAY_PORT, TLS_PORT, Etcd, Relay
from router import PATIENCE, StartFailed, wait_for
from traffic import Stream

numbers = itertools.count(1)


@pytest.fixture(scope="module")
def pair():
    with shared_lab() as lab:
        routers, hosts = {}, {}
        for number in 1, 2:
            routers[number], hosts[number] = add_site(lab, number)
        lab.link(*plugs_between(routers, 1, 2))
        for router in routers.values():
            router.start(BRISK_IGMP)
        yield SimpleNamespace(lab=lab, r=routers, h=hosts,
                              file="".join(map(listed, routers.values())))


@pytest.fixture(scope="module")
def etcd(pair):
    return Etcd(pair.lab)


def latest_id(router):
    return sum(row["election_id"] for row in router.show("owners") if row["name"] == "gateway")


class Cluster:
    """Gateways on a prefix that is new."""

    def __init__(self, pair, etcd, lab):
        self.pair, self.etcd, self.lab = pair, etcd, lab
        self.prefix = f"/test/{next(numbers)}/"
        self.offset = max(map(latest_id, pair.r.values()))

    def start(self, name, more="", endpoints=(f"http://127.0.0.1:{PLAIN_PORT}",)):
        gateway = Controller(self.lab, name, self.etcd)
        self.lab.callback(lambda: gateway.daemon.process and gateway.daemon.stop())
        return gateway.start(f'{self.pair.file}[gateway]\nname = "{name}"\n[etcd]\n'
                             f'endpoints = {json.dumps(endpoints)}\nprefix = "{self.prefix}"\n'
                             f"election_offset = {self.offset}\n{more}")

    def start_two(self, more="", **options):
        leader = self.start("one", more, **options).wait_for_routers()
        standby = self.start("two", more)
        wait_for(lambda: standby.status().leader == "one")
        return leader, standby


@pytest.fixture
def cluster(pair, etcd, lab):
    return Cluster(pair, etcd, lab)


def standing_tree(pair, gateway):
    group = f"239.2.0.{next(numbers)}"
    receiver, stream = gateway.member(pair.h[2], group), Stream(pair.h[1], group)
    stream.reaches_once(receiver, count=5)
    return stream, receiver


def leads(gateway):
    return gateway.status().role == pb.ROLE_LEADER


def test_groups_joins_and_reservations_outlast_a_crash_in_sqlite(pair, lab):
    gateway = Controller(lab).start(pair.file).wait_for_routers()
    stream, receiver = standing_tree(pair, gateway)
    create = "group create --password hush --request-id first"
    group = gateway.run(create).strip()
    gateway.run(f"group join {group} 10.2.0.2 --password hush")
    gateway.run(f"reservation add 10.1.0.2 {group} 1M --password hush")
    with losing_nothing(stream, receiver):
        gateway.daemon.kill()
        gateway.start(pair.file).wait_for_routers()
        assert gateway.run(create).strip() == group
    assert [join.host for join in gateway.group(group).joins] == ["10.2.0.2"]
    assert [row["rate_bps"] for row in gateway.show("reservations")] == [1_000_000]
    gateway.refusal(f"group join {group} 10.1.0.7")
    gateway.run(f"group delete {group}")
    wait_for(lambda: not outputs(pair.r[2], group))


def test_a_killed_leader_costs_no_packet_and_no_group(pair, cluster):
    leader, standby = cluster.start_two()
    assert "two stands by; ask the leader, one" in standby.refusal("group create")
    refusal = failure_of(standby.api.CreateGroup, pb.CreateGroupRequest())
    assert refusal.code() == grpc.StatusCode.UNAVAILABLE
    assert ("ramify-leader", "one") in refusal.trailing_metadata()
    stream, receiver = standing_tree(pair, leader)
    first_id = leader.status().election_id
    waiting = Stream(pair.h[1], "239.3.0.1")
    waiting.until(lambda: leader.group("239.3.0.1").senders)
    with losing_nothing(stream, receiver):
        granted = {leader.api.CreateGroup(pb.CreateGroupRequest()).group for _ in range(20)}
        leader.daemon.kill()
        killed = time.monotonic()
        waiting.until_heard(pair.h[2].receiver("239.3.0.1"))
        assert time.monotonic() - killed < 5
    assert standby.created() == granted
    assert latest_id(pair.r[1]) == standby.status().election_id > first_id


def test_a_paused_leader_that_comes_back_changes_nothing(pair, cluster):
    leader, standby = cluster.start_two()
    stream, receiver = standing_tree(pair, leader)
    stale = leader.run("group create").strip()
    with losing_nothing(stream, receiver):
        with paused(leader.daemon.process):
            late = leader.api.DeleteGroup.future(pb.DeleteGroupRequest(group=stale))
            standby.wait_for_routers()
            standby.run(f"group join {stale} 10.2.0.2")
            newer = standing_tree(pair, standby)
            routes = [outputs(router, "224.0.0.0/4") for router in pair.r.values()]
        assert late.exception(PATIENCE).code() == grpc.StatusCode.UNAVAILABLE
        wait_for(lambda: leader.status().leader == "two")
    newer[0].reaches_once(newer[1])
    assert [outputs(router, "224.0.0.0/4") for router in pair.r.values()] == routes
    assert latest_id(pair.r[2]) == standby.status().election_id

    standby.daemon.stop()
    assert [join.host for join in leader.wait_for_routers().group(stale).joins] == ["10.2.0.2"]


def test_losing_etcd_leaves_forwarding_and_plain_joins_alone(pair, cluster, etcd):
    leader, standby = cluster.start_two()
    stream, receiver = standing_tree(pair, leader)
    with losing_nothing(stream, receiver):
        etcd.process.kill()
        try:
            wait_for(lambda: "etcd at 127.0.0.1" in leader.status().trouble)
            assert "etcd" in leader.refusal("group create 239.4.0.1")
            assert "knows of no leader: etcd" in standby.refusal("group list")
            standing_tree(pair, leader)
        finally:
            etcd.process.wait()
            etcd.start()
        wait_for(lambda: any(gateway.attempt("group create 239.4.0.1").returncode == 0
                             for gateway in (leader, standby)))


def test_a_store_whose_answer_is_lost_is_undone_and_sigterm_hands_over(cluster, etcd):
    relay = Relay(etcd)
    leader, standby = cluster.start_two('lease = "1h"',
                                        endpoints=[f"http://127.0.0.1:{RELAY_PORT}"])
    kept = leader.run("group create").strip()
    records = etcd.count(cluster.prefix + "records/")
    relay.is_deaf = True
    lost = leader.api.CreateGroup.future(pb.CreateGroupRequest())
    wait_for(lambda: etcd.count(cluster.prefix + "records/") > records)
    assert lost.exception(PATIENCE).code() == grpc.StatusCode.UNAVAILABLE
    relay.is_deaf = False
    wait_for(lambda: etcd.count(cluster.prefix + "records/") == records)
    leader.daemon.stop()
    assert standby.wait_for_routers().created() == {kept}


def test_a_data_plane_that_knows_a_higher_id_deposes_the_leader(pair, cluster):
    leader = cluster.start("one").wait_for_routers()
    pair.r[2].run(f"batch - --owner gateway --election-id {cluster.offset + 1_000_000}",
                  input="rpf add 192.0.2.0/24 lan\nrpf del 192.0.2.0/24")
    wait_for(lambda: "raise election_offset" in leader.status().trouble)
    leader.daemon.stop()
    cluster.offset += 1_000_000
    standing_tree(pair, cluster.start("one").wait_for_routers())


def test_tls_needs_the_right_files_and_a_dead_endpoint_is_passed_over(cluster, etcd):
    endpoints = [f"https://127.0.0.1:{port}" for port in (CLOSED_PORT, TLS_PORT)]
    trust = f'ca_file = "{etcd.certificate}"\n'
    stranger = cluster.start("stranger", trust, endpoints)
    assert not leads(stranger) and "etcd at" in stranger.status().trouble
    known = cluster.start("known", trust + f'cert_file = "{etcd.certificate}"\n'
                                           f'key_file = "{etcd.key}"', endpoints)
    known.wait_for_routers().run("group create")
    assert etcd.count(cluster.prefix + "records/")


@pytest.mark.parametrize("key, value, cause", [
    ("version", "ramify-gateway/2", 'has the format "ramify-gateway/2"'),
    ("else", "1", "are not a gateway's")])
def test_a_prefix_of_a_newer_release_or_of_others_is_refused(cluster, etcd, key, value, cause):
    etcd.ask("put", key=cluster.prefix + key, value=value)
    with pytest.raises(StartFailed, match=cause):
        cluster.start("one")
    assert etcd.count(cluster.prefix) == 1
