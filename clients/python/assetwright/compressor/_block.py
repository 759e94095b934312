"""Puts the bundle of each run of tags in its place, and leaves the rest of a rendered block as it is."""
from __future__ import annotations

import os
import re
from collections.abc import Callable
from urllib.parse import unquote, urljoin

from .._catalog import File, ManifestError
from .._tags import element, inline_script
from ..manifest import Page
from ._markup import Tag, find_tags

MODES = ("file", "inline", "preload")

# A query that only defeats caches. Any other may be meant for the server or for the script.
_STATIC_NAME = re.compile(r"([^?#]+)(\?((v|ver|version|rev|t|q|h|hash|_)=)?[\w.-]*)?")
_DJANGO_HASH = re.compile(r"\.[0-9a-f]{12}(?=\.[^./]+$)")

# The tags, and the files of the bundle that stands for them, if there is one.
Run = tuple[list[Tag], "list[File] | None"]


def compress_block(html: str, mode: str, get_page: Callable[[], Page], get_nonce: Callable[[], object]) -> str:
    tags = find_tags(html)
    try:
        page = get_page()
    except ManifestError:
        # Without a build, plain files still work as they are.
        if any(tag.needs_compiling for tag in tags):
            raise
        return "" if mode == "preload" else html
    parts: list[str] = []
    at = 0
    for run, files in _choose_runs(tags, page):
        if files is None and run[0].needs_compiling:
            raise ManifestError(_explain_uncompiled(run[0]))
        if mode == "preload":
            parts += _preloads(run[0], files, page)
        elif files is not None:
            parts += [html[at:run[0].start], _tags_for(run[0], files, mode, page, get_nonce())]
            at = run[-1].end
    return "\n".join(parts) if mode == "preload" else "".join(parts) + html[at:] + page._live_tag(get_nonce)


def _explain_uncompiled(tag: Tag) -> str:
    if not tag.url:
        return f'inline code of the type {tag.attributes.get("type")} cannot be compiled; move it to a file'
    return (
        f"{tag.url} needs compiling, and is not in the manifest. Name its template in the config's "
        '"templates", write its path as a literal, and run "assets build".'
    )


def _choose_runs(tags: list[Tag], page: Page) -> list[Run]:
    """Runs from several templates may overlap. The best choice leaves the fewest sources, then the fewest tags."""
    prefixes = page._static_prefixes()
    names = [_name_of(tag, prefixes, page) for tag in tags]
    best: dict[int, tuple[int, int, list[Run]]] = {len(tags): (0, 0, [])}
    for start in reversed(range(len(tags))):
        left, count, runs = best[start + 1]
        choices = [(left + 1, count + 1, [([tags[start]], None), *runs])]
        for end in range(start + 1, len(tags) + 1):
            if end > start + 1 and not _may_join(tags[end - 2], tags[end - 1]):
                break
            files = page._catalog.runs.get((tags[start].kind, *names[start:end]))
            if files is not None and (tags[start].is_plain or tags[start].needs_compiling):
                left, count, runs = best[end]
                choices.append((left, count + 1, [(tags[start:end], files), *runs]))
        best[start] = min(choices, key=lambda choice: choice[:2])
    return best[0][2]


def _may_join(before: Tag, tag: Tag) -> bool:
    return tag.follows and before.is_plain and tag.is_plain and before.conditions == tag.conditions


def _name_of(tag: Tag, prefixes: list[str], page: Page) -> str:
    prefix = next((each for each in prefixes if tag.url.startswith(each)), None)
    match = prefix and _STATIC_NAME.fullmatch(tag.url[len(prefix):])
    name = unquote(match[1]) if match else ""
    return name if name in page._catalog.run_sources else _DJANGO_HASH.sub("", name)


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


def _preloads(tag: Tag, files: list[File] | None, page: Page) -> list[str]:
    own = [File(tag.url, "css" if tag.kind == "css" else "js", module=tag.kind == "module")] if tag.url else []
    links = []
    for file in own if files is None else map(page._served, files):
        kind = {"rel": "modulepreload"} if file.module else {"rel": "preload", "as": _DESTINATIONS[file.type]}
        links.append(element("link", {**kind, "href": file.url, **file.security}))
    return links


_DESTINATIONS = {"css": "style", "js": "script"}
