"""ramify-sim as a user runs it."""

import json
import os
import shlex
import subprocess
from pathlib import Path

import pytest

SIM = Path(os.environ["RAMIFY_BUILD"]).resolve() / "controlplane/sim/ramify-sim"
ZOO = Path(__file__).resolve().parents[2] / "../shared/topologies"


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
    rpf, rpb, trpb, rpm = (each["summary"] for each in results("compare random:12 --rounds 1"))
    carried = [each["settled_packet_carried"] for each in (rpf, rpb, trpb, rpm)]
    assert carried == sorted(set(carried), reverse=True)
    assert rpm["first_packet_carried"] == trpb["first_packet_carried"]
    assert [each["prunes_held"] > 0 for each in (rpf, rpb, trpb, rpm)] == [False] * 3 + [True]


def test_a_trial_depends_on_its_seed_alone():
    command = "run random:8 --loss 10% --dvmrp-version mixed --rounds 1"
    trials = results(f"{command} --trials 4 --threads 1")[0]["trials"]
    assert results(f"{command} --trials 4")[0]["trials"] == trials
    assert results(f"{command} --seed 3 --trace")[0]["trials"] == [trials[2]]
    assert trials[0]["frames"] != trials[1]["frames"]


def test_a_failure_sets_the_status_and_says_how_to_replay_it():
    failed = sim("compare ring:6 --kinds link-silent --rounds 1 --events 1 --settle-limit 10s "
                 "--source r0 --member r3 --seed 2", status=1)
    lines = failed.stderr.splitlines()
    assert lines[-1].endswith("of 4 trials failed")
    assert "went wrong" in lines[0]
    replay = next(line for line in lines if "replay:" in line)
    again = sim(replay.removeprefix("  replay: ramify-sim "), status=1)
    assert lines[0] in again.stderr and "fails silently" in again.stderr


@pytest.mark.parametrize("name", ["Abilene.gml", "Internetmci.gml"])
def test_real_maps_settle_after_failures(name):
    summary = results(f"run {zoo(name)} --trials 2")[0]["summary"]
    assert summary["copies_per_member"] == 1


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


@pytest.mark.parametrize("command, status, words", [
    ("compair ring:4", 2, 'did you mean "compare"?'),
    ("run", 2, "MAP is required"),
    ("run ring:4 --trails 3", 2, 'did you mean "--trials"?'),
    ("run ring:4 --trials 0", 2, '--trials: "0" is not a whole number from 1'),
    ("run ring:4 --algorithm pim", 2, "rpf, rpb, trpb"),
    ("run ring:4 --loss 5", 2, "like 5% or 0.05"),
    ("run ring:4 --kinds join,crsh", 2, 'did you mean "crash"?'),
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
