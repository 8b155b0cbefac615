"""Turns the Markdown of docs/ into the body of a manual page."""

import re
from collections.abc import Callable, Iterator

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode as Node

SPECIAL = {"\\": r"\e", "-": r"\-", "'": r"\(aq", '"': r"\(dq", "`": r"\(ga", "~": r"\(ti",
           "^": r"\(ha"}
FONTS = {"strong": "B", "em": "I"}


def escape(text: str) -> str:
    return "".join(SPECIAL.get(c, c if c.isascii() else rf"\[u{ord(c):04X}]") for c in text)


def line(text: str) -> str:
    """Escaped text as a line of its own, which must not look like a request."""
    return r"\&" + text if text.startswith((".", " ")) or not text else text


def verbatim(text: str) -> list[str]:
    return [".PP", ".nf", *(line(escape(each)) for each in text.rstrip().splitlines()), ".fi"]


def parse(markdown: str) -> list[Node]:
    return Node(MarkdownIt("commonmark", {"html": False}).enable("table").parse(markdown)).children


class Writer:
    """`page_of` gives the manual page for a link's target, such as "ramify(1)", or nothing."""

    def __init__(self, page_of: Callable[[str], str | None]) -> None:
        self.page_of = page_of

    def inline(self, node: Node) -> str:
        inner = "".join(self.inline(child) for child in node.children)
        match node.type:
            case "text":
                return escape(node.content)
            case "code_inline":
                return rf"\fB{escape(node.content)}\fR"
            case "softbreak" | "hardbreak":
                return " "
            case "strong" | "em":
                return rf"\f{FONTS[node.type]}{inner}\fR"
            case "link" if page := self.page_of(str(node.attrs["href"])):
                return f"{inner} [{escape(page)}]"
        return inner

    def blocks(self, nodes: list[Node]) -> Iterator[str]:
        for node in nodes:
            match node.type:
                case "heading" if node.tag in ("h1", "h2"):
                    title = re.sub(r"\\f.", "", self.inline(node))
                    is_code = node.children[0].content.startswith("`")
                    yield ".SH " + (title if is_code or "\\" in title else title.upper())
                case "heading":
                    yield ".SS " + self.inline(node)
                case "paragraph":
                    yield from (".PP", line(self.inline(node)))
                case "fence" | "code_block":
                    yield from (".RS 2", *verbatim(node.content), ".RE")
                case "bullet_list" | "ordered_list":
                    yield from self.items(node)
                case "table":
                    yield from self.table(node)
                case _:
                    yield from self.blocks(node.children)

    def items(self, node: Node) -> Iterator[str]:
        for number, item in enumerate(node.children, 1):
            yield r".IP \(bu 2" if node.type == "bullet_list" else f".IP {number}. 4"
            body = list(self.blocks(item.children))
            if body[:1] == [".PP"]:
                yield body[1]
                body = body[2:]
            if body:
                yield from (".RS 2", *body, ".RE")

    def table(self, node: Node) -> Iterator[str]:
        """The tables are too wide for a terminal, so each row becomes a tagged paragraph."""
        names, *rows = [[self.inline(cell) for cell in row.children]
                        for part in node.children for row in part.children]
        for tag, *cells in rows:
            yield from (".TP 4", line(tag))
            for name, cell in zip(names[1:], cells):
                if cell:
                    is_plain = len(names) == 2 or name in ("", "Meaning")
                    yield from (line(cell if is_plain else rf"\fI{name}:\fR {cell}"), ".br")
