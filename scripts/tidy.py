#!/usr/bin/python3
"""Runs clang-tidy on each library of build-sanitize/, unless it has passed with these inputs."""

import functools
import hashlib
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build-sanitize"
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "ramify-tidy"
TIDY = "clang-tidy-19"
VERSION = subprocess.check_output([TIDY, "--version"]).splitlines()[0]


@functools.cache
def digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def fingerprint(unit: dict[str, str]) -> str:
    listing = subprocess.check_output(["ninja", "-t", "deps", unit["output"]], cwd=BUILD, text=True)
    included = [BUILD / line.strip() for line in listing.splitlines() if line.startswith(" ")]
    source = (BUILD / unit["file"]).resolve()
    settings = [path for folder in source.parents for path in folder.glob(".clang-tidy")]
    inputs = b"".join(map(digest, [source, *included, *settings]))
    return hashlib.sha256(VERSION + unit["command"].encode() + inputs).hexdigest()


def check(unit: dict[str, str]) -> bool:
    mark = PASSED / fingerprint(unit)
    if mark.exists():
        return True
    run = subprocess.run([TIDY, "--quiet", "-p", BUILD, BUILD / unit["file"]],
                         capture_output=True, text=True)
    if run.returncode == 0:
        mark.touch()
    else:
        print(run.stdout or run.stderr, flush=True)
    return run.returncode == 0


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
