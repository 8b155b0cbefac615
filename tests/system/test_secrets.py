"""Secrets stay out of what the programs print, and names stay text."""

import os
import pty
import subprocess

import grpc
import pytest
from central import Controller, entry, listed, pb, serve
from pki import Authority, Here, table
from ramify.controller.v1 import controller_pb2_grpc
from router import COMMAND, PATIENCE, ramify, wait_for
from tun import needs_tun

pytestmark = pytest.mark.release_only
SECRET = "9907199254740993123456789"
HOSTILE = 'a"];evil[x="\\\x1b[2J\r\nforged\x1f\x9b\u202e&lt;'


def is_harmless(text):
    return "\nforged" not in text and all(c == "\n" or c.isprintable() for c in text)


def show_commands(folder):
    paths = [line.removeprefix("== ramify ") for line in
             ramify("--help-all", folder).stdout.splitlines() if line.startswith("== ramify show ")]
    return [path for path in paths if not any(other.startswith(path + " ") for other in paths)]


@needs_tun
def test_no_table_and_no_log_has_a_secret(lab, folder):
    identity = Authority(folder).issue("r1")
    routers = [lab.add_router(name) for name in ("r1", "r2")]
    lab.link(*(router.plug("wire", f"10.0.0.{n}/24", 'protocol = "mospf"')
               for n, router in enumerate(routers, 1)))
    (folder / "reunite.key").write_text(f"{SECRET}r\n")
    for n, router in enumerate(routers):
        (router.folder / "ospf.keys").write_text(f"1 hmac-sha256 {SECRET}{n}\n")
        router.start('log_level = "debug"\n' + table("control", log_level="debug")
                     + table("ospf", key_file="ospf.keys", hello_interval=1)
                     + table("reunite", key_file="../reunite.key") + identity.section()
                     + table("api", dataplane="127.0.0.1", control="127.0.0.1", read_only="r1"))
    router = routers[0]
    wait_for(lambda: router.counter("ospf_bad_digest", "wire"))
    gateway = Controller(lab, "r1").start(listed(router) + table("gateway", log_level="debug"))
    gateway.wait_for_routers().run(f"group create 239.192.0.1 --password {SECRET}")
    runs = [gateway.attempt(f"group join 239.192.0.1 10.0.0.9 --password {SECRET}x"),
            gateway.attempt(f"group leave 239.192.0.1 10.0.0.9 --password={SECRET}")]
    runs += [router.attempt(f"{command} --json") for command in show_commands(folder)]
    assert sum(run.returncode == 0 for run in runs) > 25
    texts = [run.stdout + run.stderr for run in runs]
    texts += [path.read_text() for path in folder.glob("*/*.log")]
    for secret in (SECRET, *identity.key.read_text().splitlines()[1:-1]):
        assert not [text for text in texts if secret in text]

    # Without a port, each daemon has its usual one.
    flags = identity.flags("").replace("127.0.0.1:", "127.0.0.1")
    with router.namespace:
        assert "wire" in router.run(f"{flags} show interfaces")
        assert "synchronized" in router.run(f"{flags} show control")


@pytest.mark.parametrize("lines", [
    f"[ospf]\nkey = {SECRET}", f'[ospf]\nkey = "{SECRET}', f'[ospf]\npassword = "{SECRET}"',
    f'[ospf]\nkey_file = "{SECRET}"', f"[reunite]\nkey_file = {SECRET}",
    f'[reunite]\nkey_file = "{SECRET}"',
    f'[tls]\nkey_file = """-----BEGIN PRIVATE KEY-----\n{SECRET}"""',
    f'[api]\ndataplane = "me:{SECRET}@127.0.0.1"'])
def test_a_secret_in_the_wrong_place_is_not_repeated(folder, lines):
    (folder / "r.toml").write_text(entry("interface", name="p0", device="null") + lines)
    done = ramify(f"check {folder}/r.toml", folder)
    assert done.returncode == 1 and SECRET[:8] not in done.stdout + done.stderr


class Impostor(controller_pb2_grpc.ControllerServicer):
    """Real daemons refuse such names, so this one stands in for one that does not."""

    def GetTopology(self, request, context):
        yield pb.GetTopologyResponse(
            routers=[{"name": HOSTILE, "trouble": HOSTILE}],
            networks=[{"name": HOSTILE, "ports": [{"router": HOSTILE, "interface": HOSTILE}]}])

    def ListGroups(self, request, context):
        context.abort(grpc.StatusCode.INVALID_ARGUMENT, HOSTILE.replace("\n", ""))


def test_what_a_daemon_sends_stays_text_in_tables_graphs_and_errors(lab):
    view = Controller(lab)
    serve(lab, "gateway/controller", controller_pb2_grpc.add_ControllerServicer_to_server,
          Impostor())
    for command in ("show topology", "show topology --dot", "show topology --json", "group list"):
        done = view.attempt(command)
        assert "evil" in done.stdout + done.stderr and is_harmless(done.stdout + done.stderr)
    assert view.show("topology")["routers"][0]["name"] == HOSTILE
    labels, edges = view.drawn("topology")
    assert (len(labels), edges) == (2, 1) and all(each.startswith('a"];evil') for each in labels)


def test_what_a_user_types_stays_text_in_errors_and_logs(lab, folder):
    (folder / "r.toml").write_text('"\\u001b[2J\\nforged" = 1\n"\\u001b[2J\\nforged" = 2\n')
    for command in (f"check {folder}/r.toml", "check '\x1b[2J'", "batch '\x1b[2J'",
                    "--address '\x1b[2J' show status", "show '\x1b[2J'"):
        assert is_harmless(ramify(command, folder).stderr)
    here, ca = Here(lab), Authority(folder)
    port = here.port()
    root = Controller(lab, "\x1b[2J\nforged", here).start(
        "[root_controller]\n" + ca.issue("west").section()
        + table("api", listen=f"127.0.0.1:{port}", read_only="viewer"))
    caller = ca.issue("x\x1b[2J\nforged", names="", stem="odd")
    assert is_harmless(root.refusal(f"{caller.flags(port)} show controller"))
    assert "forged" in root.daemon.log.read_text() and is_harmless(root.daemon.log.read_text())


def test_datagrams_reach_a_terminal_as_text(lab):
    lab.core.run("ip link set lo up")
    screen, terminal = pty.openpty()
    for each in (screen, terminal):
        lab.callback(os.close, each)
    sender = lab.core.spawn(COMMAND, "reunite", "send", "127.0.0.1:5000", "--wait",
                            stdin=subprocess.PIPE)
    receiver = lab.core.spawn(COMMAND, "reunite", "receive", "127.0.0.1:5000", "--count", "1",
                              stdout=terminal)
    print("a\x1b[2Jb", file=sender.stdin, flush=True)
    assert receiver.wait(PATIENCE) == 0
    assert os.read(screen, 99).startswith(rb"a\x1b[2Jb")
