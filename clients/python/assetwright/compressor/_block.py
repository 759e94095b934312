"""Puts the bundle of each run of tags in its place, and leaves the rest of a rendered block as it is."""
from __future__ import annotations

import logging
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from urllib.parse import urljoin

from .._catalog import File, ManifestError
from .._printer import Printer, nonce_text
from .._tags import element, inline_script
from ..manifest import BlankPage, Page, printer_of
from ._lookup import Part, cut_into_parts, static_name_of
from ._markup import Tag, find_tags, with_scripts_closed

MODES = ("file", "inline", "preload")
_DESTINATIONS = {"css": "style", "js": "script"}

_BUILD_IT = (
    'Run "assets build". If that does not help, the build has not seen this tag. In Django, set python: \'django\' in '
    "the assets config, and put the values of the block's variables in COMPRESS_OFFLINE_CONTEXT. "
    'Elsewhere, name the template in "templates", and write the file\'s name as a literal.'
)


def compress_block(html: str, mode: str, get_page: Callable[[], Page], get_nonce: Callable[[], object]) -> str:
    html = with_scripts_closed(html)
    tags = find_tags(html)
    as_it_is = "" if mode == "preload" else html
    try:
        page = get_page()
    except ManifestError as error:
        # Without a build, plain files still work as they are.
        if any(tag.needs_compiling for tag in tags):
            raise
        if not error.is_debug and any(tag.url for tag in tags):
            _warn_once(f"{{% compress %}} blocks are served unbundled, because {error}")
        return as_it_is
    if isinstance(page, BlankPage):
        return as_it_is
    printer = printer_of(page)
    parts = _parts_of(tags, printer)
    if mode == "preload":
        links = [link for part in parts for link in _preloads(part, printer, get_nonce)]
        return "\n".join(links)
    pieces: list[str] = []
    at = 0
    for part in parts:
        if part.files is not None:
            pieces += [html[at:part.tags[0].start], _tags_for(part.tags[0], part.files, mode, printer, get_nonce())]
            at = part.tags[-1].end
    return "".join(pieces) + html[at:] + printer.live_tag(get_nonce)


def _parts_of(tags: list[Tag], printer: Printer) -> list[Part]:
    prefixes = printer.static_prefixes()
    names = [static_name_of(tag, prefixes, printer.catalog) for tag in tags]
    name_at = {tag.start: name for tag, name in zip(tags, names)}
    parts = cut_into_parts(tags, names, printer.catalog, printer.host.static_query())
    for part in parts:
        if part.files is None:
            _report_unbundled(part.tags[0], name_at[part.tags[0].start], printer)
        elif printer.host.is_debug() and not printer.is_dev_running:
            for tag in part.tags:
                _report_if_edited(name_at[tag.start] or "", printer)
    return parts


@lru_cache(maxsize=1024)
def _warn_once(message: str) -> None:
    logging.getLogger("assetwright").warning("%s", message)


def _report_unbundled(tag: Tag, name: str | None, printer: Printer) -> None:
    reason = printer.catalog.unbundled.get(name or "")
    if tag.needs_compiling and not tag.url:
        language = tag.attributes.get("type")
        raise ManifestError(f"inline code of the type {language} cannot be compiled; move it to a file")
    if tag.needs_compiling:
        cure = f'The build left it out, because {reason}. "assets build" says what to do.' if reason else _BUILD_IT
        raise ManifestError(f"{tag.url} needs compiling, and is not in the manifest. {cure}")
    is_production = not printer.host.is_debug() and not printer.is_live
    if is_production and name and not reason and not printer.catalog.is_output(name):
        _warn_once(f"{name} is in a {{% compress %}} block, and is served unbundled. {_BUILD_IT}")


def _report_if_edited(name: str, printer: Printer) -> None:
    """With debug on, django-compressor showed each edit with no other process running."""
    with suppress(Exception):
        path = printer.host.find_source(name) or os.path.join(printer.catalog.directory, name)
        if os.stat(path).st_mtime_ns > printer.catalog.written_at:
            _warn_once(f'{name} is newer than its bundle. To see edits, run "assets dev" beside the server.')


def _tags_for(first: Tag, files: list[File], mode: str, printer: Printer, nonce: object) -> str:
    replaced = ("src", "href", "rel", "type", "charset", "language", "integrity", "nonce", "#text")
    kept = {name: value or True for name, value in first.attributes.items() if name not in replaced}
    nonce = first.attributes.get("nonce") or nonce
    runs_at_once = first.kind != "module" and not {"defer", "async"} & kept.keys()
    if mode == "inline" and runs_at_once and all(file.path for file in files):
        return "\n".join(_inlined(file, kept, printer, None if nonce is None else str(nonce)) for file in files)
    # The stylesheets that a module imports take none of its attributes.
    own = [file.with_attributes(kept) if (file.type == "css") == (first.kind == "css") else file for file in files]
    return "\n".join(printer.lines(own, nonce, repeats=True))


def _inlined(file: File, attributes: dict[str, str | bool], printer: Printer, nonce: str | None) -> str:
    with open(os.path.join(printer.catalog.directory, file.path or ""), encoding="utf-8-sig") as source:
        text = re.sub(r"\n/[/*]# sourceMappingURL=.*\n$", "", source.read())
    if file.type == "js":
        return inline_script(text, nonce)
    base = printer.served(file).url
    text = re.sub(r"""(url\(["']?)((?:\.\./|linked/)[^"')]*)""", lambda match: match[1] + urljoin(base, match[2]), text)
    safe = re.sub(r"</(?=style)", r"<\\/", text, flags=re.IGNORECASE)
    return f"{element('style', {**attributes, 'nonce': nonce})}{safe}</style>"


def _preloads(part: Part, printer: Printer, get_nonce: Callable[[], object]) -> list[str]:
    tag = part.tags[0]
    nonce = tag.attributes.get("nonce") or get_nonce()
    files = []
    if part.files is not None:
        files = [printer.served(file) for file in part.files]
    elif _is_loaded(tag):
        files = [File(tag.url, "css" if tag.kind == "css" else "js", module=tag.kind == "module")]
    links = []
    for file in files:
        kind = {"rel": "modulepreload"} if file.module else {"rel": "preload", "as": _DESTINATIONS[file.type]}
        links.append(element("link", {**kind, "href": file.url, **file.security, "nonce": nonce_text(nonce)}))
    return links


def _is_loaded(tag: Tag) -> bool:
    """Browsers fetch nothing for a type that they do not know, such as that of a client-side template."""
    declared = tag.attributes.get("type", "").lower()
    return bool(tag.url and re.fullmatch(r"|module|text/css|.*(java|ecma)script", declared))
