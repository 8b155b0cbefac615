"""ramify-sim as a user runs it."""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

SIM = Path(os.environ["RAMIFY_BUILD"]).resolve() / "controlplane/sim/ramify-sim"
ZOO = Path(__file__).resolve().parents[2] / "../shared/topologies"
# The simulator's unit tests take its code through the sanitizers, in far less time.
pytestmark = pytest.mark.release_only


def sim(command, status=0, **options):
    done = subprocess.run([SIM, *shlex.split(command)], capture_output=True, text=True,
                          timeout=600, **options)
    assert done.returncode == status, done.stderr
    return done


def results(command, **options):
    report = json.loads(sim(command + " --json", **options).stdout)
    assert report["format_version"] == 1
    return report["results"]


def zoo(name):
    if not ZOO.is_dir() and not os.environ.get("CI"):
        pytest.skip("../shared is absent")
    return shlex.quote(str(ZOO / name))


def test_figure_3_comes_out_as_the_paper_says():
    cases = json.loads(sim("figure3 --json").stdout)["cases"]
    assert {case["algorithm"]: case["senders"] for case in cases if not case["member_on_b"]} == {
        "rpf": {"a": ["x", "y"], "b": ["z"]},
        "rpb": {"a": ["x"], "b": ["z"]},
        "trpb": {"a": ["x"], "b": []},
        "rpm": {"a": [], "b": []},
    }
    assert sim("figure3").stdout.count("yes\n") == len(cases)


def test_lost_reports_on_lans_raise_no_storm():
    sim("run random:6 --events 20 --kinds join,leave,link-silent,link-down,repair,repair "
        "--loss 20% --steady 100s --seed 526")


def test_each_algorithm_carries_less_and_only_rpm_holds_prunes():
    *dvmrp, mospf = (each["summary"] for each in results("compare random:12 --rounds 1"))
    rpf, rpb, trpb, rpm = dvmrp
    carried = [each["settled_packet_carried"] for each in (rpf, rpb, trpb, rpm)]
    assert carried == sorted(set(carried), reverse=True)
    assert rpm["first_packet_carried"] == trpb["first_packet_carried"]
    assert [each["prunes_held"] > 0 for each in (rpf, rpb, trpb, rpm)] == [False] * 3 + [True]
    assert mospf["first_packet_carried"] < rpm["first_packet_carried"]
    assert mospf["prunes_held"] == mospf["routing_messages"] == rpm["ospf_messages"] == 0
    assert mospf["lsas_held"] > 12


@pytest.mark.parametrize("options", ["--dvmrp-version mixed", "--algorithm mospf --areas 2"])
def test_a_trial_depends_on_its_seed_alone(options):
    command = f"run random:8 --loss 10% {options} --rounds 1"
    trials = results(f"{command} --trials 4 --threads 1")[0]["trials"]
    assert results(f"{command} --trials 4")[0]["trials"] == trials
    assert results(f"{command} --seed 3 --trace")[0]["trials"] == [trials[2]]
    assert trials[0]["frames"] != trials[1]["frames"]


def test_a_failure_sets_the_status_and_says_how_to_replay_it():
    failed = sim("compare ring:6 --kinds link-silent --rounds 1 --events 1 --settle-limit 10s "
                 "--source r0 --member r3 --seed 2", status=1)
    lines = failed.stderr.splitlines()
    assert lines[-1].endswith("of 5 trials failed")
    assert "went wrong" in lines[0]
    replay = next(line for line in lines if "replay:" in line)
    again = sim(replay.removeprefix("  replay: ramify-sim "), status=1)
    assert lines[0] in again.stderr and "fails silently" in again.stderr


@pytest.mark.parametrize("name", ["Abilene.gml", "Internetmci.gml"])
@pytest.mark.parametrize("options", [
    "", "--algorithm mospf", "--algorithm mospf --areas 3 --max-metric 9 --metrics asymmetric"])
def test_real_maps_settle_after_failures(name, options):
    summary = results(f"run {zoo(name)} --trials 2 {options}")[0]["summary"]
    assert summary["copies_per_member"] == 1


@pytest.mark.parametrize("algorithm, copies", [
    ("mospf", [0, 0, 0, 3, 3, 8]), ("rpm", [0, 2, 4, 6, 7, 8])])
def test_a_search_finds_the_nearest_member(algorithm, copies):
    command = f"search line:8 --source r4 --member r0 --member r6 --algorithm {algorithm}"
    [search] = results(command)[0]["trials"][0]["rounds"][0]["searches"]
    assert (search["ttl"], search["nearest"]) == (4, ["10.0.13.129"])
    assert [ring["members_reached"] for ring in search["rings"]] == [0, 0, 0, 1, 1, 2]
    assert [ring["carried"] - 1 for ring in search["rings"]] == copies
    assert search["sent_in_vain"] == sum(copies[:3])
    assert ["4", str(copies[3]), "1", "10.0.13.129"] in [
        line.split()[2:] for line in sim(command).stdout.splitlines()]


def test_a_search_for_a_group_with_no_members_sends_nothing():
    [result] = results("search ring:4 --members 0 --sources 1")
    [search] = result["trials"][0]["rounds"][0]["searches"]
    assert search["ttl"] is None and [ring["carried"] for ring in search["rings"]] == [1] * 64


def test_the_tree_shows_areas_and_both_costs_of_a_link():
    tree = sim("tree random:12 --algorithm mospf --areas 3 --max-metric 9 --metrics asymmetric")
    drawn = json.loads(subprocess.run(["dot", "-Tjson"], input=tree.stdout, capture_output=True,
                                      text=True, check=True).stdout)
    assert any(re.fullmatch(r"\d/\d\\narea [12]", edge.get("label", "")) for edge in drawn["edges"])


def test_graphviz_reads_the_tree_whatever_the_names():
    names = ['say "hi"', "C:\\N\\", "&lt; <b> Zürich", "idle"]
    nodes = "".join(
        f'node [ id {i} label "{name.replace("&", "&amp;").replace(chr(34), "&quot;")}" ]'
        for i, name in enumerate(names))
    edges = "".join(f"edge [ source {a} target {b} ]" for a, b in [(0, 1), (2, 1), (1, 3), (3, 3)])
    tree = sim(f"tree - --source {shlex.quote(names[0])} --member {shlex.quote(names[2])}",
               input=f"graph [ {nodes} {edges} ]")
    assert "1 self-loop left out" in tree.stderr
    drawn = json.loads(subprocess.run(["dot", "-Tjson"], input=tree.stdout, capture_output=True,
                                      text=True, check=True).stdout)
    shown = [" ".join(step["text"] for step in node["_ldraw_"] if step["op"] == "T")
             for node in drawn["objects"]]
    arrows = {(shown[edge["tail"]], shown[edge["head"]])
              for edge in drawn["edges"] if "penwidth" in edge}
    assert {(names[0], names[1]), (names[1], names[2]), (names[2], names[2] + " LAN")} <= arrows
    assert "idle" in shown and not any("idle" in arrow for arrow in arrows)


def reunite(command):
    report = json.loads(sim(f"reunite {command} --json").stdout)
    assert report["format_version"] == 1
    return report


def test_reunite_figure_3_is_told_step_by_step():
    steps = reunite("figure3")["steps"]
    assert [step["caption"][:3] for step in steps] == [f"({letter})" for letter in "abcdefg"]
    assert steps[4]["tables"] == [
        {"node": "S", "table": "MFT",
         "receivers": [{"name": "R1", "alive": False}, {"name": "R2", "alive": True}]},
        {"node": "N3", "table": "MFT", "dst": "R1", "state": "stale",
         "receivers": [{"name": "R2", "alive": True}]},
    ]
    assert sim("reunite figure3").stdout.count("Paper:   the same") == 7


@pytest.mark.parametrize("figure, node, copies", [(6, "N1", 2), (9, "N3", 1), (10, "N1", 2)])
def test_reunite_branches_where_the_figure_does(figure, node, copies):
    last = reunite(f"figure{figure}")["steps"][-1]
    assert [(row["node"], row["table"]) for row in last["tables"]] == [("S", "MFT"), (node, "MFT")]
    assert last["copies_from_n1_to_n3"] == copies


@pytest.mark.parametrize("variant", [1, 2])
def test_reunite_figure_7_is_exact(variant):
    sizes = reunite(f"figure7 --variant {variant}")["sizes"]
    below = [[min(16, room * routers) for routers in (3, 2, 1)] for room in range(17)]
    assert [size["average_redundancy"] for size in sizes] == [
        [(k + 4 * (16 - k)) / 16 for k in links] for links in below]


def test_reunite_table_1_is_within_a_tenth_of_the_papers():
    columns = reunite(f"table1 {zoo('Internetmci.gml')} --trials 30 --interval 2s")["columns"]
    assert [column["average_redundancy"] for column in columns] == pytest.approx(
        [2.063, 1.697, 1.418, 1.257, 1.132, 1], rel=0.1)
    assert columns[-1]["late_maximum_redundancy"] == 1


@pytest.mark.parametrize("variant", [1, 2])
def test_reunite_loses_nothing_under_churn(variant):
    report = reunite(f"churn {zoo('Internetmci.gml')} --trials 10 --variant {variant}")
    assert 1 < report["average_redundancy"] < 1.06
    assert report["packets"]["lost"] == 0 and report["packets"]["owed"] > 250_000


def test_a_reunite_trial_depends_on_its_seed_alone():
    trials = reunite("stress random:6 --trials 4 --threads 1")["trials"]
    assert reunite("stress random:6 --trials 4")["trials"] == trials
    assert reunite("stress random:6 --trials 1 --seed 3 --trace")["trials"] == [trials[2]]
    assert trials[0]["packets"] != trials[1]["packets"]


def test_a_reunite_failure_sets_the_status_and_says_how_to_replay_it():
    # Some receivers are further from their roots than a TTL reaches.
    lines = sim("reunite churn line:100 --trials 1 --interval 2s", status=1).stderr.splitlines()
    assert "got nothing" in lines[0] and lines[-1] == "1 of 1 trial failed"
    replay = lines[1].removeprefix("  replay: ramify-sim ").removesuffix(" --trace")
    assert sim(replay, status=1).stderr.splitlines() == lines


def central(command):
    return json.loads(sim(f"central {command} --json").stdout)


def test_a_gateway_sends_no_routing_messages_and_its_source_trees_are_shortest():
    place = "ring:8 --source r0 --member r2 --member r5 --groups 1 --rounds 0 --steady 10s"
    mospf, shared, source = (each["summary"] for each in results(
        f"compare {place} --algorithm mospf,central-shared,central-source"))
    assert source["first_packet_carried"] == mospf["settled_packet_carried"] == 8
    assert shared["members_reached"] == 2 and shared["ospf_messages"] == 0
    assert shared["gateway_probes"] > 0 == mospf["gateway_probes"]
    assert sim(f"tree {place} --algorithm central-shared").stdout.count("palegreen") == 2


def test_a_restart_sometimes_takes_the_gateway_too():
    trace = sim("run ring:4 --algorithm central-shared --kinds restart --rounds 1 --events 12 "
                "--steady 40s --trace").stderr
    assert 0 < trace.count("the gateway restarts too") < 12
    assert re.search(r"taking over [1-9]", trace)


def test_a_domain_joins_by_one_tunnel_and_a_switch_shortens_the_tree():
    before, after = central("example2")["steps"][-2:]
    assert after["tunnels"] == [[1, 5]] + before["tunnels"]
    story = central("example3")
    assert [step["worst_delay"] for step in story["steps"]] == [0, 1, 2, 3, 4, 5, 2]
    assert story["handover"]["lost"] == 0 < story["handover"]["duplicated"]
    assert "Domain 1 joins" in sim("central example2").stdout


def test_a_join_costs_less_in_a_larger_group():
    [network] = central("join-cost --max-nodes 300")["networks"]
    assert network["hops"][:7] == sorted(network["hops"][:7], reverse=True)
    assert network["wrong_grafts"] == 0 < network["grafts"]
    assert "The paper has" in sim("central join-cost --max-nodes 300").stdout


def test_one_join_across_one_link_takes_the_messages_that_each_protocol_prescribes():
    joins = {each["protocol"]: each["joins"] for each in central("messages line:2")["protocols"]}
    # A report, and a write to each router.
    assert joins["central-shared"] == joins["central-source"] == {
        "messages": 3, "acks": 2, "misses": 0}
    assert joins["dvmrp"] == {"messages": 1, "acks": 1, "misses": 0}
    assert joins["mospf"] == {"messages": 1, "acks": 1, "misses": 1}
    # A JOIN and a TREE, at each router.
    assert joins["reunite"] == {"messages": 4, "acks": 0, "misses": 0}
    assert "counts once for each router" in sim("central messages line:2").stdout


@pytest.mark.parametrize("command, status, words", [
    ("central example", 2, "did you mean"),
    ("central messages line:1", 1, "two or more"),
    ("central join-cost --max-nodes 10", 2, "from 300"),
    ("run ring:4 --algorithm central-shared --pervasive 1", 1, "no pervasive groups"),
    ("search ring:4 --algorithm central-source", 1, "use another --algorithm"),
    ("reunite figure", 2, "did you mean"),
    ("reunite churn", 2, "MAP is required"),
    ("reunite churn ring:4 --variant 3", 2, "from 1 to 2"),
    ("reunite stress ring:4 --faults los", 2, 'did you mean "loss"?'),
    ("reunite churn ring:4 --trace", 1, "give --trials 1"),
    ("reunite table1 line:1", 1, "two or more"),
    ("reunite stress grid:100x100", 1, "use a smaller map"),
    ("compair ring:4", 2, 'did you mean "compare"?'),
    ("run", 2, "MAP is required"),
    ("run ring:4 --trails 3", 2, 'did you mean "--trials"?'),
    ("run ring:4 --trials 0", 2, '--trials: "0" is not a whole number from 1'),
    ("run ring:4 --algorithm pim", 2, "rpf, rpb, trpb"),
    ("run ring:4 --loss 5", 2, "like 5% or 0.05"),
    ("run ring:4 --kinds join,crsh", 2, 'did you mean "crash"?'),
    ("run ring:4 --areas 0", 2, "from 1 to 256"),
    ("run ring:4 --metrics asymmetric", 1, "give --max-metric too"),
    ("run ring", 1, "needs a size"),
    ("run rign:4", 1, 'did you mean "ring"?'),
    ("run grid:4", 1, "like grid:4x3"),
    ("run grid:100x100", 1, "use a smaller map"),
    ("run absent.gml", 1, "absent.gml: cannot open it"),
    ("run ring:4 --source r9", 1, 'there is no router "r9"'),
    ("run line:1 --members 100", 1, "a LAN has room for 126 hosts"),
    ("run ring:4 --latency 1s", 1, "need an --interval"),
    ("run ring:4 --trace --trials 2", 1, "--trace follows one trial"),
])
def test_mistakes_are_explained(command, status, words):
    done = sim(command, status=status)
    assert words in done.stderr and not done.stdout


def test_the_bridges_experiments_run_and_judge_themselves():
    for command in ("figure1", "figure2", "stress --trials 2"):
        assert json.loads(sim(f"bridge {command} --json").stdout)["format_version"] == 1
    assert re.search(r"\b40\b.* 39\.06", sim("bridge costs").stdout)


def test_a_hierarchy_saves_routes_and_keeps_its_scopes():
    small = "hierarchy levels --regions 2 --sites 2 --routers 3 --protocol "
    report = json.loads(sim(small + "dvmrp,mospf,central --json").stdout)
    regions = report["routers"]["regions"]
    assert (regions["nested"]["routes"], regions["flat"]["routes"]) == (12, report["links"])
    assert "two central domains" in sim(small + "central", status=1).stderr
    assert re.search(r"inside +\S+ +31 +29 of 29 +0 of 1", sim("hierarchy scope").stdout)
    assert re.search(r"mospf +central +2 +0",
                     sim("hierarchy pairs --protocol mospf,central --trials 2").stdout)
    assert sim("hierarchy trees --trials 3").stdout == "3 trials, 0 failed\n"
