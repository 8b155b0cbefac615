"""scripts/check_api.py, on the real API and on a small one that is changed in every way."""

import subprocess

import pytest
from router import ROOT

pytestmark = pytest.mark.release_only
API = """syntax = "proto3";
package ramify.v1;
enum Kind { KIND_NONE = 0; KIND_ONE = 1; }
message Route {
  message Hop { uint32 ttl = 1; }
  string group = 1;
  repeated Hop hops = 2;
  oneof input { string name = 3; bool rpf = 4; }
  optional uint32 rate = 5;
  map<string, uint64> counts = 6;
  reserved 9;
}
message Empty {}
service Router { rpc Put(Route) returns (Empty); rpc List(Empty) returns (stream Route); }
"""
BREAKS = [
    ("string group = 1;", "", "Route.group was removed"),
    ("string group", "string address", "Route.group was removed or renamed"),
    ("group = 1", "group = 7", "Route.group: its number was 1 and is 7"),
    ("uint32 ttl", "uint64 ttl", "Hop.ttl: its type was uint32 and is uint64"),
    ("repeated Hop", "Hop", "Route.hops: its label was repeated and is single"),
    ("optional uint32", "uint32", "Route.rate: its label was optional and is single"),
    ("bool rpf = 4; }", "} bool rpf = 4;", "Route.rpf: its oneof was input and is none"),
    ("uint64>", "string>", "CountsEntry.value: its type"),
    ("reserved 9;", "bool again = 9;", "reserved range 9 to 9 of ramify.v1.Route was removed"),
    ("KIND_ONE = 1", "KIND_ONE = 2", "KIND_ONE: its number was 1 and is 2"),
    ("KIND_ONE", "KIND_FIRST", "KIND_ONE was removed"),
    ("rpc Put", "rpc Set", "method ramify.v1.Router.Put was removed"),
    ("Put(Route)", "Put(stream Route)", "Put: its request was ramify.v1.Route and is stream"),
    ("(stream Route);", "(Route);", "List: its response was stream"),
    ("ramify.v1;", "ramify.v2;", "service ramify.v1.Router was removed"),
]


def check(*options):
    return subprocess.run([ROOT / "scripts/check_api.py", *options], capture_output=True, text=True)


def check_text(folder, text, *options):
    (folder / "ramify").mkdir(exist_ok=True)
    (folder / "ramify/api.proto").write_text(text)
    return check("--protos", folder, *options)


def test_the_api_keeps_its_promises():
    done = check()
    assert done.returncode == 0, done.stderr


def test_each_breaking_change_is_named_and_is_not_stored(folder):
    assert "is missing" in check_text(folder, API).stderr
    check_text(folder, API, "--update", "--force")
    for old, new, message in BREAKS:
        done = check_text(folder, API.replace(old, new), "--update")
        assert done.returncode == 1 and message in done.stderr, (new, done.stderr)
    assert check_text(folder, API).returncode == 0


def test_an_addition_passes_and_is_a_promise_once_stored(folder):
    check_text(folder, API, "--update", "--force")
    more = API.replace("bool rpf", "bool any = 8; bool rpf").replace("= 0;", "= 0; KIND_TWO = 2;")
    assert "adds 2" in check_text(folder, more, "--update").stdout
    assert "Route.any was removed" in check_text(folder, API).stderr
