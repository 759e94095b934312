"""Finds the script and stylesheet tags in a rendered block."""
from __future__ import annotations

import re
from dataclasses import dataclass
from html.parser import HTMLParser

_COMPILED_TYPE = re.compile(r"text/(x-)?(s[ac]ss|less|typescript|jsx|coffeescript|stylus|es6)|stylesheet/less")
_COMPILED_FILE = re.compile(r"\.(s[ac]ss|less|[cm]?ts|[jt]sx|coffee|styl)([?#]|$)", re.IGNORECASE)
# An included template may start with one.
BYTE_ORDER_MARK = "\ufeff"
_INERT = ("template", "noscript", "textarea", "svg")


@dataclass
class Tag:
    start: int
    end: int
    # "js", "module" or "css".
    kind: str
    # Text inside the tag counts as an attribute "#text".
    attributes: dict[str, str]
    # Whether a bundle in place of the tag before and this one would take nothing else from the page.
    follows: bool

    @property
    def url(self) -> str:
        return self.attributes.get("href" if self.kind == "css" else "src", "").strip()

    @property
    def form(self) -> dict[str, str]:
        """The attributes by which the manifest knows it: those that do not change with a deploy or a request."""
        return {name: value for name, value in self.attributes.items() if name not in ("src", "href", "nonce")}

    @property
    def needs_compiling(self) -> bool:
        types = (self.attributes.get(name, "").lower() for name in ("type", "rel"))
        return any(map(_COMPILED_TYPE.fullmatch, types)) or bool(_COMPILED_FILE.search(self.url))


def with_scripts_closed(html: str) -> str:
    """django-compressor takes `<script src="a.js" />` for a whole tag, and its users rely on that."""
    return re.sub(r"<script\s[^<>]*/>(?!\s*</script)", r"\g<0></script>", html, flags=re.IGNORECASE)


def find_tags(html: str) -> list[Tag]:
    finder = _Finder(html)
    finder.feed(html)
    finder.close()
    return finder.tags


class _Finder(HTMLParser):
    def __init__(self, html: str) -> None:
        super().__init__()
        self.tags: list[Tag] = []
        self._html = html
        self._line_starts = [0, *(match.end() for match in re.finditer("\n", html))]
        self._open: Tag | None = None
        self._follows = False
        self._inert_depth = 0

    def _offset(self) -> int:
        line, column = self.getpos()
        return self._line_starts[line - 1] + column

    def handle_starttag(self, name: str, pairs: list[tuple[str, str | None]]) -> None:
        # Of two attributes with one name, browsers take the first.
        attributes: dict[str, str] = {}
        for key, value in pairs:
            attributes.setdefault(key, value or "")
        kind = None if self._inert_depth else _kind_of(name, attributes)
        if name in _INERT:
            self._inert_depth += 1
        start = self._offset()
        if kind:
            tag = Tag(start, start + len(self.get_starttag_text() or ""), kind, attributes, self._follows)
            self.tags.append(tag)
            self._open = tag if name != "link" else None
        self._follows = bool(kind)

    def handle_startendtag(self, name: str, pairs: list[tuple[str, str | None]]) -> None:
        if name not in _INERT:
            self.handle_starttag(name, pairs)

    def handle_endtag(self, name: str) -> None:
        if self._open:
            self._open.end = self._html.find(">", self._offset()) + 1
        else:
            self._follows = False
        self._open = None
        if name in _INERT and self._inert_depth > 0:
            self._inert_depth -= 1

    def handle_data(self, text: str) -> None:
        if text.strip() and self._open:
            # A library may read the text inside its own tag.
            self._open.attributes["#text"] = ""
        elif text.replace(BYTE_ORDER_MARK, "").strip():
            self._follows = False

    def handle_comment(self, text: str) -> None:
        if text.lstrip().startswith(("[if", "<![endif")):
            self._follows = False


def _kind_of(name: str, attributes: dict[str, str]) -> str | None:
    if name == "script":
        return "module" if attributes.get("type", "").strip().lower() == "module" else "js"
    is_link = name == "link" and attributes.get("rel", "").strip().lower() in ("stylesheet", "stylesheet/less")
    return "css" if is_link or name == "style" else None
