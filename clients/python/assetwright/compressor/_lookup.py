"""Looks the tags of a rendered block up in the manifest. Which tags merge is the build's decision."""
from __future__ import annotations

import re
from dataclasses import dataclass
from urllib.parse import unquote

from .._catalog import Catalog, File, Run
from ._markup import Tag

# What a storage or a template adds to a file's URL to defeat caches. Any other query makes it another URL.
_VERSION_QUERY = re.compile(r"(\?((v|ver|version|rev|t|q|h|hash|_)=)?[\w.-]*)?")
_DJANGO_HASH = re.compile(r"\.[0-9a-f]{12}(?=\.[^./]+$)")

# The rules of the releases whose manifests had no `forms`. Those manifests still work, so these never change.
_FORMLESS_CONDITIONS = ("defer", "async", "nomodule", "media", "crossorigin")
_FORMLESS_HARMLESS = ("rel", "type", "charset", "language")


@dataclass(frozen=True)
class Part:
    """Tags with the bundle that stands for them, or one tag that has none."""

    tags: list[Tag]
    files: list[File] | None = None


def static_name_of(tag: Tag, prefixes: list[str], catalog: Catalog) -> str | None:
    """What `static()` was given for a tag's URL, if it is that of a static file."""
    prefix = next((each for each in prefixes if tag.url.startswith(each)), None)
    if prefix is None or (tag.url.startswith("//") and not prefix.startswith("//")):
        return None
    name = unquote(re.split("[?#]", tag.url[len(prefix):])[0])
    return name if name in catalog.run_sources else _DJANGO_HASH.sub("", name)


def cut_into_parts(tags: list[Tag], names: list[str | None], catalog: Catalog, static_query: str) -> list[Part]:
    """Runs may overlap. The best cut leaves the fewest tags unbundled, and then has the fewest parts."""
    plain_names = [name if _has_plain_url(tag, static_query) else None for tag, name in zip(tags, names)]
    # For the tags from each place to the end: the cost of the best cut, and its first part.
    costs = {len(tags): (0, 0)}
    first_parts: dict[int, Part] = {}
    for start in reversed(range(len(tags))):
        unbundled, parts = costs[start + 1]
        costs[start] = (unbundled + 1, parts + 1)
        first_parts[start] = Part([tags[start]])
        for run in catalog.runs.get(plain_names[start] or "", []):
            end = start + len(run.names)
            if plain_names[start:end] != run.names or not _stands_for(run, tags[start:end]):
                continue
            unbundled, parts = costs[end]
            if (unbundled, parts + 1) < costs[start]:
                costs[start] = (unbundled, parts + 1)
                first_parts[start] = Part(tags[start:end], run.files)
    cut = []
    start = 0
    while start < len(tags):
        cut.append(first_parts[start])
        start += len(first_parts[start].tags)
    return cut


def _has_plain_url(tag: Tag, static_query: str) -> bool:
    """A query with the keys that the storage gives every static file, such as a signature, says nothing of this one."""
    suffix = re.sub("^[^?#]*", "", tag.url)
    is_of_storage = suffix.startswith("?") and _keys_of(suffix[1:]) == _keys_of(static_query)
    return is_of_storage or bool(_VERSION_QUERY.fullmatch(suffix))


def _keys_of(query: str) -> set[str]:
    return {pair.partition("=")[0] for pair in query.split("&")}


def _stands_for(run: Run, tags: list[Tag]) -> bool:
    if not all(tag.follows for tag in tags[1:]) or any(tag.kind != run.kind for tag in tags):
        return False
    if run.forms is None:
        return _fits_formless_run(tags)
    return [tag.form for tag in tags] in run.forms or [None] in run.forms


def _fits_formless_run(tags: list[Tag]) -> bool:
    if len(tags) == 1 and tags[0].needs_compiling:
        return True
    is_plain = all(name in _FORMLESS_CONDITIONS + _FORMLESS_HARMLESS for tag in tags for name in tag.form)
    return is_plain and len({_formless_conditions(tag) for tag in tags}) == 1


def _formless_conditions(tag: Tag) -> tuple[object, ...]:
    media = tag.form.get("media", "").strip().lower() or "all"
    return (media, tag.form.get("crossorigin"), *(name in tag.form for name in ("defer", "async", "nomodule")))
