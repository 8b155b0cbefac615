#!/usr/bin/python3
"""Writes the manual pages. Their text comes from docs/, and their commands from the programs."""

import argparse
import os
import re
import shutil
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import roff


class Page(NamedTuple):
    name: str
    section: int
    summary: str
    source: str = ""  # A file of docs/.
    part: str = ""  # One second-level heading of that file, in place of all of it.

    def __str__(self) -> str:
        return f"{self.name}({self.section})"


# Every other file of docs/ becomes a page of section 7.
PAGES = [
    Page("ramify", 1, "program and inspect a multicast router", "cli.md"),
    Page("ramify-sim", 1, "run multicast routing protocols in virtual time", "simulator.md"),
    Page("ramify-demo", 1, "show three multicast routers at work"),
    Page("ramify-router.toml", 5, "a Ramify router's configuration file", "configuration.md"),
    Page("ramify-controller.toml", 5, "a Ramify controller's configuration file", "controller.md",
         "The file"),
    Page("ramify-dataplane", 8, "forward multicast with DPDK", "deployment.md"),
    Page("ramify-control", 8, "run a Ramify router's protocols", "control.md"),
    Page("ramify-controller", 8, "route multicast centrally", "controller.md"),
]


def ask(program: Path, option: str) -> str:
    return subprocess.check_output([program.absolute(), option], text=True)


def topics(docs: Path) -> Iterator[Page]:
    for file in sorted(docs.glob("*.md")):
        if all(page.source != file.name for page in PAGES):
            title = file.read_text().partition("\n")[0].strip("# ").replace("`", "")
            yield Page(f"ramify-{file.stem}", 7, title, file.name)


def usage_of(help_text: str) -> str:
    return help_text.partition("Usage: ")[2].partition("\n")[0]


def parameters(help_text: str) -> Iterator[str]:
    """A help text's positionals and options. A long name has its description on the next line."""
    listing = re.split(r"^Subcommands:", help_text, flags=re.MULTILINE)[0]
    for entry in re.findall(r"^  \S.*(?:\n   +\S.*)*", listing, re.MULTILINE):
        name, *description = re.split(r"\s{2,}", entry.strip())
        name = name.replace(" REQUIRED", "").replace(",--", ", --")
        yield from (".TP", rf"\fB{roff.escape(name)}\fR")
        yield roff.line(roff.escape(" ".join(description)))


def commands(program: Path) -> Iterator[str]:
    yield ".SH COMMANDS"
    for text in re.split(r"^== .*\n", ask(program, "--help-all"), flags=re.MULTILINE)[2:]:
        text = re.sub(r"^  -h,--help .*\n", "", text, flags=re.MULTILINE)
        if not usage_of(text).endswith(" SUBCOMMAND"):
            yield ".SS " + roff.escape(usage_of(text))
            yield roff.line(roff.escape(" ".join(text.partition("Usage: ")[0].split())))
            yield from parameters(text)


def prose(page: Page, docs: Path) -> str:
    """The page's Markdown, without its title."""
    text = (docs / page.source).read_text().partition("\n")[2]
    if not page.part:
        return text
    _, found, rest = text.partition(f"\n## {page.part}\n")
    if not found:
        raise SystemExit(f'{page.source} has lost the heading "{page.part}", which {page} needs')
    return rest.partition("\n## ")[0]


def write(page: Page, pages: list[Page], docs: Path, program: Path | None) -> Iterator[str]:
    linked = set(PAGES[:1])

    def page_of(target: str) -> str | None:
        for other in pages:
            if other.source and other.source == target.partition("#")[0] and not other.part:
                linked.add(other)
                return str(other)
        return None

    yield from (".nh", ".ad l", ".SH NAME", roff.escape(f"{page.name} - {page.summary}"))
    help_text = ask(program, "--help") if program else ""
    if program:
        yield from (".SH SYNOPSIS", roff.escape(usage_of(help_text)), ".SH OPTIONS")
        yield from parameters(help_text)
    yield ".SH DESCRIPTION"
    text = prose(page, docs) if page.source else help_text.partition("Usage: ")[0]
    yield from roff.Writer(page_of).blocks(roff.parse(text))
    if program and "--help-all" in help_text:
        yield from commands(program)
    others = sorted((linked | set(PAGES)) - {page}, key=lambda each: (each.section, each.name))
    yield from (".SH SEE ALSO", roff.escape(", ".join(map(str, others))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--docs", type=Path, required=True)
    parser.add_argument("--output", type=Path, required=True, help="a folder, which is replaced")
    parser.add_argument("--depfile", type=Path, required=True)
    parser.add_argument("programs", type=Path, nargs="+")
    options = parser.parse_args()

    programs = {usage_of(ask(each, "--help")).split()[0]: each for each in options.programs}
    version = ask(programs["ramify"], "--version").split()[-1]
    now = time.gmtime(int(os.environ.get("SOURCE_DATE_EPOCH", time.time())))
    date = time.strftime("%Y-%m-%d", now)
    pages = PAGES + list(topics(options.docs))
    if missing := programs.keys() - {page.name for page in PAGES}:
        raise SystemExit(f"PAGES has no entry for {', '.join(missing)}")

    shutil.rmtree(options.output, ignore_errors=True)
    for page in pages:
        file = options.output / f"man{page.section}/{page.name}.{page.section}"
        file.parent.mkdir(parents=True, exist_ok=True)
        title = f'.TH {page.name.upper()} {page.section} {date} "Ramify {version}" "Ramify manual"'
        body = write(page, pages, options.docs, programs.get(page.name))
        file.write_text("\n".join([title, *body, ""]))
    sources = [options.docs, *options.docs.glob("*.md")]
    names = " ".join(str(each).replace(" ", r"\ ") for each in sources)
    options.depfile.write_text(f"{options.output}: {names}\n")


if __name__ == "__main__":
    main()
