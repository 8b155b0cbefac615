"""The ramify command."""

import json
import re

import pytest
from router import ROOT, ramify

BATCH = """# Two channels
mroute add 10.0.0.2 232.1.1.1 --in p0 --out p1,p2

ramify MROUTE ADD '*' 232.1.1.1 --RPF --out p1:8  # café
"""


def keys(router, selection=""):
    return [(row["source"], row["group"]) for row in router.show(f"mroute {selection}")]


def test_the_table_and_json_list_the_same_routes_when_they_share_a_group(router):
    for source in ("10.0.0.10", "10.0.0.9", "'*'"):
        router.run(f"mroute add {source} 232.1.1.1 --in p0 --out p2,p1:4")
    heading, *rows = (line.split() for line in router.run("show mroute").splitlines())
    assert heading == "Source Group Proto Input Output Packets Bytes WrongIf Uptime".split()
    assert rows[0][:8] == ["*", "232.1.1.1", "static", "p0", "p1:4,p2", "0", "0", "0"]
    assert [tuple(row[:2]) for row in rows] == keys(router) == [
        (source, "232.1.1.1") for source in ("*", "10.0.0.9", "10.0.0.10")]
    router.run("mroute del '*' 232.1.1.1")
    assert len(keys(router)) == 2


def test_every_table_has_as_many_rows_as_json_items(router):
    router.batch(["mroute add * 232.1.1.1 --rpf", "neighbor add p0 10.0.0.2 02:00:00:00:00:01"])
    for table in "interfaces mroute rpf neighbors drops ports workers owners".split():
        assert len(router.run(f"show {table}").splitlines()) == 1 + len(router.show(table))
    assert re.search(r"flows +1 +65536", router.run("show status"))


@pytest.mark.parametrize("encoding, newline", [
    ("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_files_work_as_editors_save_them(router, encoding, newline):
    path = router.folder / "file"
    path.write_text(BATCH, encoding=encoding, newline=newline)
    assert router.run(f"batch {path}") == "2 commands applied\n"
    assert keys(router) == [("*", "232.1.1.1"), ("10.0.0.2", "232.1.1.1")]
    path.write_text((ROOT / "examples/static.toml").read_text(), encoding=encoding, newline=newline)
    assert router.run(f"check {path}") == "OK: 3 interfaces on 3 devices, 1 mroute, 0 RPF routes\n"


@pytest.mark.parametrize("encoding, cause", [("latin-1", "file:4: the text is not valid UTF-8"),
                                             ("utf-16-le", "UTF-16 without a byte-order mark")])
def test_an_undeclared_encoding_is_refused_and_nothing_is_applied(router, encoding, cause):
    (router.folder / "file").write_text(BATCH, encoding=encoding)
    for command in ("batch", "check"):
        done = router.attempt(f"{command} file", cwd=router.folder)
        assert done.returncode == 1 and cause in done.stderr
    assert keys(router) == []


def test_a_bad_line_or_a_full_table_fails_that_line_alone(lab):
    router = lab.start("max_flows = 5000", devices=["null"])
    lines = [f"mroute add * 232.0.{i >> 8}.{i & 255} --in p0" for i in range(5003)]
    lines[1] = "mroute add * 232.9.9.9 --in po"
    lines[4500] = "mroute ad"
    done = router.attempt("batch -", input="\n".join(lines))
    assert (done.returncode, done.stdout) == (1, "5000 commands applied\n")
    assert done.stderr.splitlines() == [
        '-:2: mroute (*, 232.9.9.9): there is no interface "po"; did you mean "p0"?',
        '-:4501: mroute has no command "ad"; did you mean "add"?',
        "-:5003: mroute (*, 232.0.19.138): the table of flows is full at 5000; delete some, or "
        "raise max_flows",
        "-: 3 failures"]
    report = json.loads(router.attempt("batch - --json", input="\n".join(lines)).stdout)
    assert [failure["line"] for failure in report["failures"]] == [2, 4501, 5003]


@pytest.mark.parametrize("bad", ["nonsense", "mroute add * 232.9.9.9 --in p9"])
def test_an_atomic_batch_with_a_bad_line_applies_nothing(router, bad):
    assert router.attempt("batch --atomic -", input=BATCH + bad).returncode == 1
    assert keys(router) == []


def test_replace_sweeps_only_its_owners_entries_and_only_after_a_readable_file(router):
    router.run("mroute add '*' 239.0.0.1 --rpf")
    router.run("batch --owner tv -", input=BATCH)
    one = "mroute add 10.0.0.2 232.1.1.1 --in p0\n"
    assert "own --owner" in router.attempt("batch --replace -", input=one).stderr
    unreadable = router.attempt("batch --owner tv --replace -", input=one + "x")
    assert "nothing was swept" in unreadable.stderr
    assert "add --force" in router.attempt("batch --owner tv --replace -", input="").stderr
    assert len(keys(router)) == 3
    assert router.run("batch --owner tv --replace -", input=one) == "1 command applied, 1 swept\n"
    assert keys(router) == [("10.0.0.2", "232.1.1.1"), ("*", "239.0.0.1")]
    assert "--force" in router.attempt("mroute del 10.0.0.2 232.1.1.1").stderr
    router.run("mroute del 10.0.0.2 232.1.1.1 --force")


def test_interface_set_keeps_what_it_does_not_name_also_after_a_line_that_failed(router):
    lines = ["interface set p1 --mtu 1400", "interface set p1 --mtu 9000",
             "interface set p1 --rate-limit 2M"]
    assert router.attempt("batch -", input="\n".join(lines)).stdout == "2 commands applied\n"
    router.run("interface set p1 --ttl-threshold 5")
    [row] = router.show("interfaces --interface p1")
    assert (row["addresses"], row["mtu"], row["rate_limit_bps"], row["ttl_threshold"]) == (
        ["10.0.1.1/24"], 1400, 2_000_000, 5)


@pytest.mark.parametrize("question, answer", [
    ("10.0.0.2 232.1.1.1", "Accepted the RPF table reaches 10.0.0.2 through p0"),
    ("10.0.0.2 232.1.1.1 --ttl 8", "ttl_threshold  a TTL of 8 is not above the threshold of 8"),
    ("10.0.0.2 232.1.1.1 --length 3000", "in 3 fragments for the MTU of 1500"),
    ("10.0.0.2 232.1.1.1 --length 3000 --df", "dropped: mtu_exceeded"),
    ("10.0.0.2 232.1.1.1 --in p2",
     "wrong_input: the RPF table reaches 10.0.0.2 through p0, not p2"),
    ("10.0.0.2 232.1.1.1 --ttl 1", "Dropped  ttl_expired"),
    ("192.0.2.1 232.1.1.1", "no_route_to_source: the RPF table has no route to 192.0.2.1"),
    ("10.0.0.2 232.2.2.2", "Dropped  no_route"),
    ("10.0.0.2 224.0.0.251", "Dropped  link_local_group"),
])
def test_explain_tells_what_would_happen_and_why(router, question, answer):
    router.run("mroute add '*' 232.1.1.1 --rpf --out p1:8")
    assert answer in router.run(f"explain {question}")
    forwarded = json.loads(router.run(f"explain {question} --json"))["forwarded"]
    assert forwarded == (question.endswith((".1.1.1", "3000")) and question.startswith("10."))


@pytest.mark.parametrize("command, status, message", [
    ("shw", 2, 'ramify has no command "shw"; did you mean "show"?'),
    ("show mrout", 2, 'did you mean "mroute"?'),
    ("show", 2, "interfaces"),
    ("mroute add 10.0.0.2 232.1.1.1 --inn p0", 2, 'did you mean "--in"?'),
    ("mroute add a b c 232.1.1.1 --in p0", 2, "'*' in quotes"),
    ("explain 10.0.0.2 232.1.1.1 --ttl 256", 2, "--ttl"),
    ("mroute add 10.0.0.2 232.1.1 --in p0", 1, 'group: "232.1.1" is not an address'),
    ("show mroute", 1, "start ramify-dataplane, or set RAMIFY_RUN_DIR"),
    ("check absent.toml", 1, "absent.toml: cannot open it"),
])
def test_a_mistake_gets_its_remedy(folder, command, status, message):
    done = ramify(command, folder)
    assert (done.returncode, done.stdout) == (status, "")
    assert message in done.stderr
