"""The markup of tags. It equals that of assetwright/page, byte for byte."""
from __future__ import annotations

import re
from collections.abc import Mapping

from ._catalog import File

_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;"})


class Html(str):
    """Markup that Jinja2 and Django print as it is."""

    def __html__(self) -> str:
        return self


def element(name: str, attributes: Mapping[str, str | bool | None]) -> str:
    """A start tag."""
    written = (
        f" {key}" if value is True else f' {key}="{str(value).translate(_ENTITIES)}"'
        for key, value in attributes.items()
        if value is not None and value is not False
    )
    return f"<{name}{''.join(written)}>"


def file_tag(file: File, nonce: str | None) -> str:
    others: dict[str, str | bool | None] = dict([*file.security.items(), ("nonce", nonce), *file.attributes])
    if file.type == "css":
        return element("link", {"rel": "stylesheet", "href": file.url, "media": file.media, **others})
    timing = {"defer": file.defer, "async": file.is_async}
    return element("script", {"type": file.module and "module", "src": file.url, **timing, **others}) + "</script>"


def preload_tag(file: File, nonce: str | None) -> str:
    return element("link", {"rel": "modulepreload", "href": file.url, **file.security, "nonce": nonce})


def inline_script(code: str, nonce: str | None) -> str:
    """The escapes mean the same inside a string, a template or a pattern, and the HTML parser sees no end in them."""
    safe = re.sub(r"</(?=script)", r"<\\/", code, flags=re.IGNORECASE | re.ASCII).replace("<!--", "\\u003C!--")
    return f"{element('script', {'nonce': nonce})}{safe}</script>"
