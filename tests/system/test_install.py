"""What `meson install` lays down, used from there."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

import pytest
from router import BUILD, PATIENCE, ROOT

pytestmark = pytest.mark.release_only
DAEMONS = ["ramify-control", "ramify-controller", "ramify-dataplane"]


@pytest.fixture(scope="module")
def prefix():
    with tempfile.TemporaryDirectory() as root:
        subprocess.run(["meson", "install", "-C", BUILD, "--no-rebuild", "--quiet",
                        "--destdir", root], check=True)
        [program] = Path(root).rglob("bin/ramify")
        yield program.parents[1]


def shell(prefix, script):
    path = f"{prefix}/bin:{os.environ['PATH']}"
    done = subprocess.run(["bash", "-ec", script], cwd=prefix, env=os.environ | {"PATH": path},
                          capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def test_every_program_has_the_packages_version_a_manual_page_and_completion(prefix):
    version = re.match(r"ramify \((.*?)\)", (ROOT / "debian/changelog").read_text())[1]
    programs = sorted(path.name for path in prefix.glob("bin/*"))
    assert programs == sorted(["ramify", "ramify-demo", "ramify-sim", *DAEMONS])
    for name in programs:
        assert shell(prefix, f"{name} --version") == f"{name} {version}\n"
        assert len(list(prefix.glob(f"share/man/man[18]/{name}.[18]"))) == 1
        assert (prefix / "share/bash-completion/completions" / name).is_file()


def test_the_manual_has_every_command_option_and_page(prefix):
    for program in ("ramify", "ramify-sim"):
        page = shell(prefix, f"groff -man -Tascii -P-cbou -rLL=200n share/man/man1/{program}.1")
        commands = page.partition("\nCOMMANDS\n")[2]
        everything = shell(prefix, f"{program} --help-all")
        usages = re.findall(r"^Usage: (.*)(?<! SUBCOMMAND)$", everything, re.MULTILINE)
        options = set(re.findall(r"^  (--[a-z-]+)", everything, re.MULTILINE))
        assert len(usages) > 10 and not [usage for usage in usages if usage not in commands]
        assert not [option for option in options if option not in page]
    assert len(list(prefix.glob("share/man/*/*"))) == len(list(ROOT.glob("docs/*.md"))) + 2
    assert shell(prefix, "cat share/man/*/* | groff -man -Tutf8 -wmac -wchar -Wbreak -z") == ""


@pytest.mark.parametrize("line, offers", [
    ("ramify mrou", ["mroute"]),
    ("ramify --json SHOW dvmrp ", ["interfaces", "neighbors", "routes", "prunes"]),
    ("ramify mroute add 10.0.0.1 232.1.1.1 --in show --o", ["--others-miss", "--out", "--owner"]),
    ("ramify mroute add --in ", []),
    ("ramify check --machine sha", ["share"]),
    ("ramify-sim comp", ["compare"]),
    ("ramify-control --con", ["--config"]),
    ("ramify-dataplane -c sha", ["share"]),
])
def test_bash_completes(prefix, line, offers):
    words = line.split(" ")
    assert shell(prefix, f"""
        . share/bash-completion/completions/{words[0]}
        compopt() {{ :; }}
        COMP_WORDS=({" ".join(map(repr, words))}) COMP_CWORD={len(words) - 1}
        read -r _ _ function _ < <(complete -p {words[0]})
        $function {words[0]} {words[-1]!r} {words[-2]!r}
        echo "${{COMPREPLY[@]}}"
    """).split() == offers


def test_the_protos_compile_the_examples_check_and_the_pages_links_lead_somewhere(prefix):
    protos = [path.relative_to(ROOT / "proto") for path in ROOT.glob("proto/ramify/**/*.proto")]
    shell(prefix, f"cd share/ramify/proto; protoc -I. -o/dev/null {' '.join(map(str, protos))}")
    assert shell(prefix, "ramify check share/ramify/examples/router.toml").startswith("OK")
    manual = prefix / "share/doc/ramify"
    for page in [manual / "README.md", *manual.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]*)?\)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_units_are_sound_and_none_stops_another(prefix, folder):
    for name in DAEMONS:
        text = (prefix / f"lib/systemd/system/{name}.service").read_text()
        assert not re.search(r"^(Requires|Requisite|BindsTo|PartOf|Propagates\w+)=", text, re.M)
        assert "\nRuntimeDirectoryPreserve=yes\n" in text
        (folder / f"{name}.service").write_text(re.sub(r"=\S*/(?=bin/ramify)", f"={prefix}/", text))
    report = shell(prefix, f"systemd-analyze verify --man=no {folder}/*.service")
    assert "ramify" not in report
