"""The markup of tags. It equals that of assetwright/page, byte for byte."""
from __future__ import annotations

import re

from ._catalog import File

_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;"})


class Html(str):
    """Markup that Jinja2 and Django print as it is."""

    def __html__(self) -> str:
        return self


def _attributes(values: dict[str, str | bool | None]) -> str:
    return "".join(
        f" {name}" if value is True else f' {name}="{str(value).translate(_ENTITIES)}"'
        for name, value in values.items()
        if value
    )


def _security(file: File, nonce: str | None) -> str:
    # The browser checks integrity only on a request that is made with CORS.
    crossorigin = file.crossorigin or (file.integrity and "anonymous")
    return _attributes({"integrity": file.integrity, "crossorigin": crossorigin, "nonce": nonce})


def file_tag(file: File, nonce: str | None) -> str:
    if file.type == "css":
        own = _attributes({"rel": "stylesheet", "href": file.url, "media": file.media})
        return f"<link{own}{_security(file, nonce)}>"
    own = _attributes({"type": file.module and "module", "src": file.url, "defer": file.defer, "async": file.is_async})
    return f"<script{own}{_security(file, nonce)}></script>"


def preload_tag(file: File, nonce: str | None) -> str:
    return f"<link{_attributes({'rel': 'modulepreload', 'href': file.url})}{_security(file, nonce)}>"


def inline_script(code: str, nonce: str | None) -> str:
    """The escapes mean the same inside a string, a template or a pattern, and the HTML parser sees no end in them."""
    safe = re.sub(r"</(?=script)", r"<\\/", code, flags=re.IGNORECASE | re.ASCII).replace("<!--", "\\u003C!--")
    return f"<script{_attributes({'nonce': nonce})}>{safe}</script>"
