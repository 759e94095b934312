"""One manifest, as it was read."""
from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from urllib.parse import quote

from ._stored import StoredBundle, StoredFile, StoredManifest

FORMAT = 1

FROM_DEV = '"assets dev" wrote the manifest, so its files are not minified and have source maps.'
FROM_DEV_FIX = 'Run "assets build" before you deploy.'

_ATTRIBUTE_NAME = re.compile(r"[a-z][a-z0-9_:.-]*", re.IGNORECASE | re.ASCII)
_RESERVED_ATTRIBUTES = ("src", "href", "integrity", "nonce")


class ManifestError(Exception):
    """The manifest cannot be read, or lacks what was asked for."""

    # Whether the application runs with debug on, where a missing build is no news.
    is_debug = False


@dataclass(frozen=True)
class File:
    """One file as a page loads it."""

    url: str
    type: str
    integrity: str | None = None
    module: bool = False
    defer: bool = False
    is_async: bool = False
    media: str | None = None
    crossorigin: str | None = None
    preloads: tuple[File, ...] = ()
    # From the manifest's directory, for what lies there.
    path: str | None = None
    shared: bool = False
    attributes: tuple[tuple[str, str | bool], ...] = ()
    # For an image: its size in pixels, and its variants by media type.
    width: int | None = None
    height: int | None = None
    variants: tuple[tuple[str, tuple[File, ...]], ...] = ()

    @property
    def security(self) -> dict[str, str | None]:
        # The browser checks integrity only on a request that is made with CORS.
        return {"integrity": self.integrity, "crossorigin": self.crossorigin or (self.integrity and "anonymous")}

    def with_attributes(self, given: Mapping[str, object]) -> File:
        """True gives an attribute with no value, and False or None takes one away."""
        own: dict[str, object] = {"defer": self.defer, "async": self.is_async, "media": self.media}
        own.update([("crossorigin", self.crossorigin), *self.attributes, *given.items()])
        present: dict[str, str | bool] = {
            name: value is True or str(value) for name, value in own.items() if value is not None and value is not False
        }
        media, crossorigin = present.pop("media", None), present.pop("crossorigin", None)
        return replace(
            self,
            defer=present.pop("defer", None) is not None,
            is_async=present.pop("async", None) is not None,
            media=media if isinstance(media, str) else None,
            crossorigin="anonymous" if isinstance(crossorigin, bool) else crossorigin,
            attributes=tuple(present.items()),
        )


def attributes_of_keywords(
    keywords: Mapping[str, object], reserved: Sequence[str] = _RESERVED_ATTRIBUTES
) -> dict[str, object]:
    """`data_turbo_track` is `data-turbo-track`, and `async_` is `async`."""
    attributes = {name.rstrip("_").replace("_", "-").lower(): value for name, value in keywords.items()}
    for name in attributes:
        if not _ATTRIBUTE_NAME.fullmatch(name) or name in reserved:
            raise ValueError(f'"{name}" cannot be given as an attribute of a tag')
    return attributes


def nearest(name: str, known: Sequence[str]) -> str:
    matches = get_close_matches(name, known)
    return "Did you mean " + " or ".join(f'"{each}"' for each in matches) + "? " if matches else ""


# Packages and bundles have names of their own.
Handle = tuple[str, str]


@dataclass
class Resource:
    needs: list[Handle]
    alongside: list[Handle] = field(default_factory=list)
    files: list[File] = field(default_factory=list)
    script: str | None = None


@dataclass(frozen=True)
class Run:
    """A bundle that stands for neighbouring tags in {% compress %} blocks."""

    kind: str
    names: list[str]
    # Each way in which templates write the tags' other attributes. None in place of a tag's takes any.
    forms: list[list[dict[str, str] | None]] | None
    files: list[File]


class Catalog:
    def __init__(self, stored: StoredManifest, folder: str, base_url: str | None, choice: str | None) -> None:
        if stored["format"] != FORMAT:
            raise ValueError(f"it has format {stored['format']}, and this release reads {FORMAT}; upgrade assetwright")
        self.base_url = base_url
        # When its file was written, in nanoseconds.
        self.written_at = 0
        self.is_from_dev = "development" in stored
        self.is_url_from_django = stored.get("urlFromDjango", False)
        self.directory = os.path.abspath(os.path.join(folder, stored.get("directory", ".")))
        # The config's `url`, with a closing slash.
        self.url = ""
        self.resources: dict[Handle, Resource] = {}
        self.assets: dict[str, File] = {}
        self.folders: dict[str, File] = {}
        # By the name of their first source.
        self.runs: dict[str, list[Run]] = {}
        self.run_sources: set[str] = set()
        # Why the build left each of these files of a block as it is.
        self.unbundled = stored.get("unbundled", {})
        # Whether each path that the build wrote has its version in its name.
        self._outputs: dict[str, bool] = {}
        for name, bundle in stored["bundles"].items():
            self._admit(name, bundle, bundle.get("alternatives", {}).get(choice or ""))
        for name, package in stored["packages"].items():
            needs = _handles("package", package["deps"]) + _handles("bundle", package["css"] + package["libs"])
            self.resources["package", name] = Resource(needs, script=package.get("script"))

    def _admit(self, name: str, bundle: StoredBundle, alternative: str | None) -> None:
        attributes = bundle.get("attributes", {})
        with_integrity = bundle.get("integrity", True)
        linked = bundle.get("linked", [])
        preloads = tuple(
            self._file(each, with_integrity).with_attributes({"crossorigin": attributes.get("crossorigin")})
            for each in linked
            if each.get("preload")
        )
        files = [self._file(each, with_integrity).with_attributes(attributes) for each in bundle["files"]]
        files = [
            replace(file, url=alternative or file.url, preloads=preloads if file.module else ())
            for file in files
        ]
        alongside = _handles("bundle", bundle.get("alongside", []))
        self.resources["bundle", name] = Resource(_handles("bundle", bundle["requires"]), alongside, files)
        for each in linked:
            if "source" in each:
                self.assets.setdefault(each["source"], self._file(each))
        self.assets.update((each["source"], self._file(each)) for each in bundle["files"] if "source" in each)
        folder = [bundle["folder"]] if "folder" in bundle else []
        self.folders.update((name + "/", self._file(each)) for each in folder)
        written = (each for each in bundle["files"] + linked + folder if "path" in each)
        self._outputs.update((each["path"], each.get("immutable", False)) for each in written)
        extra = bundle.get("extra", {})
        if name.startswith("compress:") and isinstance(extra.get("replaces"), list):
            kind, *names = extra["replaces"]
            self.runs.setdefault(names[0], []).append(Run(kind, names, extra.get("forms"), files))
            self.run_sources.update(names)

    def _file(self, stored: StoredFile, with_integrity: bool = True) -> File:
        url, path = stored["url"], stored.get("path")
        integrity = stored.get("integrity") if with_integrity or not path else None
        # In debug a source is listed where it lies.
        source = stored.get("source", "")
        is_listed = not path and url.endswith("/" + quote(source)) and os.path.isfile(f"{self.directory}/{source}")
        inner = source if is_listed else path
        if inner:
            self.url = "/".join([*url.split("/")[:-len(inner.split("/"))], ""])
        if path and self.base_url is not None:
            _, mark, query = url.partition("?")
            base = self.base_url if self.base_url == "" or self.base_url.endswith("/") else self.base_url + "/"
            url = base + quote(path, safe="/;,:@&=+$!*") + mark + query
        variants = tuple((each["type"], tuple(map(self._file, each["files"]))) for each in stored.get("variants", []))
        return File(
            url,
            stored.get("type", ""),
            integrity,
            stored.get("module", False),
            path=inner,
            shared=stored.get("shared", False),
            width=stored.get("width"),
            height=stored.get("height"),
            variants=variants,
        )

    def is_immutable(self, path: str) -> bool:
        """Whether a file, or the folder that it is published in, has its version in its name."""
        parts = path.split("/")
        return any(self._outputs.get("/".join(parts[:end + 1])) for end in range(len(parts)))

    def is_output(self, path: str) -> bool:
        """Also a map or a compressed copy, and an older version in a folder of outputs."""
        main = re.sub(r"(\.map)?(\.gz|\.br)?$", "", path, count=1)
        if main in self._outputs or self.is_immutable(main):
            return True
        versioned = re.match(r"(.*?)[^/]*(?<![0-9a-z])[0-9a-f]{8,32}(?![0-9a-z])", path)
        return bool(versioned and versioned[1] and versioned[1].split("/")[0] in self._output_folders)

    @cached_property
    def _output_folders(self) -> set[str]:
        return {path.split("/")[0] for path, is_versioned in self._outputs.items() if is_versioned}

    def handles(self, names: Sequence[str]) -> Iterator[Handle]:
        """A package comes before a bundle of the same name. A name that is neither may be a list, as "a, b"."""
        for name in names:
            known = [handle for handle in (("package", name), ("bundle", name)) if handle in self.resources]
            if known:
                yield known[0]
            elif "," not in name:
                yield ("bundle", name)
            else:
                yield from self.handles([each.strip() for each in name.split(",") if each.strip()])

    def resource(self, handle: Handle) -> Resource:
        if handle not in self.resources:
            kind, name = handle
            cure = nearest(name, [each for _, each in self.resources]) + 'Check the name, and run "assets build".'
            raise ManifestError(f'{kind} "{name}" is not in the manifest. {cure}')
        return self.resources[handle]

    def summon(self, handles: Sequence[Handle]) -> dict[Handle, Resource]:
        """The resources with all that they need: requirements first, each once."""
        order: dict[Handle, Resource] = {}
        seen: set[Handle] = set()
        wanted = list(handles)
        stack: list[tuple[Handle | None, Iterator[Handle]]] = [(None, iter(wanted))]
        while stack:
            handle, needs = stack[-1]
            need = next(needs, None)
            if need is None:
                stack.pop()
                if handle:
                    order[handle] = self.resource(handle)
                    wanted.extend(order[handle].alongside)
            elif need not in seen:
                seen.add(need)
                stack.append((need, iter(self.resource(need).needs)))
        return order

    def files(self, handles: Sequence[Handle]) -> list[File]:
        """A file that two resources share comes with the first."""
        placed: list[File] = []
        for files in _in_running_order(self.summon(handles)):
            earlier = {file.url for file in placed}
            for index, file in enumerate(files):
                if any(each.url == file.url for each in placed):
                    continue
                # What an entry imports before a shared stylesheet goes before it, whoever brought that one.
                shared_after = {each.url for each in files[index:] if each.shared} if file.type == "css" else set()
                must_precede = shared_after & earlier
                place = next((at for at, each in enumerate(placed) if each.url in must_precede), len(placed))
                placed.insert(place, file)
        return placed

    def scripts(self, handles: Sequence[Handle], with_required: bool) -> list[str]:
        """The inline code of packages."""
        resources: list[Resource] = []
        for handle in handles:
            resources += self.summon([handle]).values() if with_required else [self.resource(handle)]
        return [each.script for each in resources if each.script]

    def own_urls(self, handles: Sequence[Handle]) -> set[str]:
        """Those of these bundles, and of the bundles that these packages list, without what they require."""
        listed = [need for each in handles if each[0] == "package" for need in self.resource(each).needs]
        return {file.url for handle in [*handles, *listed] for file in self.resource(handle).files}


def _handles(kind: str, names: Sequence[str]) -> list[Handle]:
    return [(kind, name) for name in names]


def _in_running_order(resources: dict[Handle, Resource]) -> Iterator[list[File]]:
    """A script that needs a deferred one is deferred too, as is an async one that another needs."""
    required: set[Handle] = set()
    for handle, resource in reversed(resources.items()):
        if handle in required or any(file.type == "js" for file in resource.files):
            required.update(resource.needs)
    late: set[Handle] = set()
    for handle, resource in resources.items():
        waits = not late.isdisjoint(resource.needs)
        if waits:
            late.add(handle)
        ordered = []
        for file in resource.files:
            if file.type == "js" and _must_defer(file, waits, handle in required):
                file = replace(file, is_async=False, defer=True)
            if file.type == "js" and (file.defer or file.module):
                late.add(handle)
            ordered.append(file)
        yield ordered


def _must_defer(script: File, waits: bool, is_required: bool) -> bool:
    if script.is_async:
        return waits or is_required
    return waits and not script.module
