"""One manifest, as it was read."""
from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypedDict
from urllib.parse import quote

FORMAT = 1


class ManifestError(Exception):
    """The manifest cannot be read, or lacks what was asked for."""


class StoredFile(TypedDict, total=False):
    url: str
    type: str
    path: str
    integrity: str
    module: bool
    preload: bool
    immutable: bool
    source: str


Attributes = TypedDict("Attributes", {"defer": bool, "async": bool, "media": str, "crossorigin": str}, total=False)


class StoredBundle(TypedDict, total=False):
    files: list[StoredFile]
    linked: list[StoredFile]
    folder: StoredFile
    requires: list[str]
    alongside: list[str]
    attributes: Attributes
    alternatives: dict[str, str]


class StoredPackage(TypedDict, total=False):
    libs: list[str]
    css: list[str]
    deps: list[str]
    script: str


class StoredManifest(TypedDict):
    format: int
    bundles: dict[str, StoredBundle]
    packages: dict[str, StoredPackage]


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


# Packages and bundles have names of their own.
Handle = tuple[str, str]


@dataclass
class Resource:
    needs: list[Handle]
    alongside: list[Handle] = field(default_factory=list)
    files: list[File] = field(default_factory=list)
    script: str | None = None


class Catalog:
    def __init__(self, stored: StoredManifest, base_url: str | None, choice: str | None) -> None:
        if stored["format"] != FORMAT:
            raise ValueError(f"it has format {stored['format']}, and this release reads {FORMAT}; upgrade assetwright")
        self._base_url = base_url
        self.resources: dict[Handle, Resource] = {}
        self.assets: dict[str, str] = {}
        self.folders: dict[str, str] = {}
        self.immutable: set[str] = set()
        for name, bundle in stored["bundles"].items():
            self._admit(name, bundle, bundle.get("alternatives", {}).get(choice or ""))
        for name, package in stored["packages"].items():
            needs = _handles("package", package["deps"]) + _handles("bundle", package["css"] + package["libs"])
            self.resources["package", name] = Resource(needs, script=package.get("script"))

    def _admit(self, name: str, bundle: StoredBundle, alternative: str | None) -> None:
        attributes = bundle.get("attributes", {})
        crossorigin = attributes.get("crossorigin")
        linked = bundle.get("linked", [])
        preloads = tuple(
            File(self._url(file), file["type"], file.get("integrity"), crossorigin=crossorigin)
            for file in linked
            if file.get("preload")
        )
        files = [
            File(
                alternative or self._url(file),
                file["type"],
                file.get("integrity"),
                file.get("module", False),
                attributes.get("defer", False),
                attributes.get("async", False),
                attributes.get("media"),
                crossorigin,
                preloads if file.get("module") else (),
            )
            for file in bundle["files"]
        ]
        alongside = _handles("bundle", bundle.get("alongside", []))
        self.resources["bundle", name] = Resource(_handles("bundle", bundle["requires"]), alongside, files)
        for file in linked:
            if "source" in file:
                self.assets.setdefault(file["source"], self._url(file))
        self.assets.update((file["source"], self._url(file)) for file in bundle["files"] if "source" in file)
        folder = [bundle["folder"]] if "folder" in bundle else []
        self.folders.update((name + "/", self._url(file) + "/") for file in folder)
        self.immutable.update(file["path"] for file in bundle["files"] + linked + folder if file.get("immutable"))

    def _url(self, file: StoredFile) -> str:
        if self._base_url is None or "path" not in file:
            return file["url"]
        _, mark, query = file["url"].partition("?")
        base = self._base_url if self._base_url == "" or self._base_url.endswith("/") else self._base_url + "/"
        return base + quote(file["path"], safe="/;,:@&=+$!*") + mark + query

    def handles(self, names: Sequence[str]) -> Iterator[Handle]:
        """A package comes before a bundle of the same name. A name that is neither may be a list, as "a, b"."""
        for name in names:
            known = [handle for handle in (("package", name), ("bundle", name)) if handle in self.resources]
            if known or "," not in name:
                yield known[0] if known else ("bundle", name)
            else:
                yield from self.handles([each.strip() for each in name.split(",") if each.strip()])

    def resource(self, handle: Handle) -> Resource:
        if handle not in self.resources:
            kind, name = handle
            raise ManifestError(f'{kind} "{name}" is not in the manifest; check the name, and run "assets build"')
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
        found: dict[str, File] = {}
        for file in _in_running_order(self.summon(handles)):
            found.setdefault(file.url, file)
        return list(found.values())


def _handles(kind: str, names: Sequence[str]) -> list[Handle]:
    return [(kind, name) for name in names]


def _in_running_order(resources: dict[Handle, Resource]) -> Iterator[File]:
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
        for file in resource.files:
            if file.type == "js" and ((waits or handle in required) if file.is_async else (waits and not file.module)):
                file = replace(file, is_async=False, defer=True)
            if file.type == "js" and (file.defer or file.module):
                late.add(handle)
            yield file
