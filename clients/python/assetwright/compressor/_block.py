"""Puts the bundle of each run of tags in its place, and leaves the rest of a rendered block as it is."""
from __future__ import annotations

import os
import re
from collections.abc import Callable
from urllib.parse import urljoin

from .._catalog import File, ManifestError
from .._tags import element, inline_script
from ..manifest import BlankPage, Page, _text_of, warn_once
from ._lookup import cut_into_parts, static_name_of
from ._markup import Tag, find_tags, with_scripts_closed

MODES = ("file", "inline", "preload")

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
            warn_once(f"{{% compress %}} blocks are served unbundled, because {error}")
        return as_it_is
    if isinstance(page, BlankPage):
        return as_it_is
    prefixes = page._static_prefixes()
    names = [static_name_of(tag, prefixes, page._catalog) for tag in tags]
    name_at = {tag.start: name for tag, name in zip(tags, names)}
    pieces: list[str] = []
    at = 0
    for part in cut_into_parts(tags, names, page._catalog, page._host.static_query()):
        first = part.tags[0]
        if part.files is None:
            _report_unbundled(first, name_at[first.start], page)
        if mode == "preload":
            pieces += _preloads(first, part.files, page, first.attributes.get("nonce") or get_nonce())
        elif part.files is not None:
            pieces += [html[at:first.start], _tags_for(first, part.files, mode, page, get_nonce())]
            at = part.tags[-1].end
    return "\n".join(pieces) if mode == "preload" else "".join(pieces) + html[at:] + page._live_tag(get_nonce)


def _report_unbundled(tag: Tag, name: str | None, page: Page) -> None:
    reason = page._catalog.unbundled.get(name or "")
    if tag.needs_compiling and not tag.url:
        language = tag.attributes.get("type")
        raise ManifestError(f"inline code of the type {language} cannot be compiled; move it to a file")
    if tag.needs_compiling:
        cure = f'The build left it out, because {reason}. "assets build" says what to do.' if reason else _BUILD_IT
        raise ManifestError(f"{tag.url} needs compiling, and is not in the manifest. {cure}")
    if name and not reason and not page._host.is_debug() and not page._is_live and not page._catalog.is_output(name):
        warn_once(f"{name} is in a {{% compress %}} block, and is served unbundled. {_BUILD_IT}")


def _tags_for(first: Tag, files: list[File], mode: str, page: Page, nonce: object) -> str:
    replaced = ("src", "href", "rel", "type", "charset", "language", "integrity", "nonce", "#text")
    kept = {name: value or True for name, value in first.attributes.items() if name not in replaced}
    nonce = first.attributes.get("nonce") or nonce
    runs_at_once = first.kind != "module" and not {"defer", "async"} & kept.keys()
    if mode == "inline" and runs_at_once and all(file.path for file in files):
        return "\n".join(_inlined(file, kept, page, None if nonce is None else str(nonce)) for file in files)
    # The stylesheets that a module imports take none of its attributes.
    own = [file.with_attributes(kept) if (file.type == "css") == (first.kind == "css") else file for file in files]
    return "\n".join(page._lines(own, nonce, repeat=lambda file: not file.shared))


def _inlined(file: File, attributes: dict[str, str | bool], page: Page, nonce: str | None) -> str:
    with open(os.path.join(page._catalog.directory, file.path or ""), encoding="utf-8-sig") as source:
        text = re.sub(r"\n/[/*]# sourceMappingURL=.*\n$", "", source.read())
    if file.type == "js":
        return inline_script(text, nonce)
    base = page._served(file).url
    text = re.sub(r"""(url\(["']?)((?:\.\./|linked/)[^"')]*)""", lambda match: match[1] + urljoin(base, match[2]), text)
    safe = re.sub(r"</(?=style)", r"<\\/", text, flags=re.IGNORECASE)
    return f"{element('style', {**attributes, 'nonce': nonce})}{safe}</style>"


def _preloads(tag: Tag, files: list[File] | None, page: Page, nonce: object) -> list[str]:
    own = [File(tag.url, "css" if tag.kind == "css" else "js", module=tag.kind == "module")] if _is_loaded(tag) else []
    links = []
    for file in own if files is None else map(page._served, files):
        kind = {"rel": "modulepreload"} if file.module else {"rel": "preload", "as": _DESTINATIONS[file.type]}
        links.append(element("link", {**kind, "href": file.url, **file.security, "nonce": _text_of(nonce)}))
    return links


def _is_loaded(tag: Tag) -> bool:
    """Browsers fetch nothing for a type that they do not know, such as that of a client-side template."""
    declared = tag.attributes.get("type", "").lower()
    return bool(tag.url and re.fullmatch(r"|module|text/css|.*(java|ecma)script", declared))


_DESTINATIONS = {"css": "style", "js": "script"}
