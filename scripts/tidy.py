#!/usr/bin/python3
"""Runs clang-tidy on each library of build-sanitize/, unless it has passed with these inputs."""

import contextlib
import functools
import hashlib
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build-sanitize"
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "ramify-tidy"
TIDY = "clang-tidy-19"
VERSION = subprocess.check_output([TIDY, "--version"]).splitlines()[0]


@functools.cache
def digest(path: Path) -> bytes:
    """The same in any checkout, although a unit names its sources by their full paths."""
    return hashlib.sha256(path.read_bytes().replace(bytes(ROOT), b"")).digest()


def fingerprint(source: Path, included: list[str]) -> str:
    settings = [path for folder in source.parents for path in folder.glob(".clang-tidy")]
    inputs = [BUILD / name for name in included] + settings
    return hashlib.sha256(b"".join(map(digest, inputs))).hexdigest()


def check(unit: dict[str, str]) -> bool:
    """A unit that passes leaves a mark: the fingerprint and then the names of all that it read."""
    source = (BUILD / unit["file"]).resolve()
    mark = PASSED / hashlib.sha256(VERSION + unit["command"].encode()).hexdigest()
    with contextlib.suppress(FileNotFoundError, ValueError):
        passed, *included = mark.read_text().splitlines()
        if passed == fingerprint(source, included):
            return True
    began = time.time()
    with tempfile.NamedTemporaryFile() as rule:
        run = subprocess.run(
            [TIDY, "--quiet", "-p", BUILD, f"--extra-arg=-Wp,-MD,{rule.name}", source],
            capture_output=True, text=True)
        if run.returncode != 0:
            print(run.stdout or run.stderr, flush=True)
            return False
        listing = Path(rule.name).read_text().replace("\\\n", " ")
    included = [name.removeprefix(f"{BUILD}/") for name in shlex.split(listing)[1:]]
    if all((BUILD / name).stat().st_mtime < began for name in included):
        mark.write_text("\n".join([fingerprint(source, included), *included]))
    return True


def main() -> int:
    PASSED.mkdir(parents=True, exist_ok=True)
    units = json.loads((BUILD / "compile_commands.json").read_text())
    written = [unit for unit in units if not unit["file"].startswith("proto/")]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        failed = list(pool.map(check, written)).count(False)
    print(f"clang-tidy: {failed} of {len(written)} libraries have findings")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
