"""The manifest's JSON, as far as this package reads it."""
from __future__ import annotations

from typing import TypedDict


class StoredVariants(TypedDict):
    type: str
    files: list[StoredFile]


class StoredFile(TypedDict, total=False):
    url: str
    type: str
    path: str
    integrity: str
    module: bool
    preload: bool
    immutable: bool
    shared: bool
    source: str
    width: int
    height: int
    variants: list[StoredVariants]


class StoredRun(TypedDict, total=False):
    replaces: list[str]
    forms: list[list[dict[str, str] | None]]


class StoredBundle(TypedDict, total=False):
    files: list[StoredFile]
    linked: list[StoredFile]
    folder: StoredFile
    requires: list[str]
    alongside: list[str]
    attributes: dict[str, object]
    integrity: bool
    extra: StoredRun
    alternatives: dict[str, str]


class StoredPackage(TypedDict, total=False):
    libs: list[str]
    css: list[str]
    deps: list[str]
    script: str


class StoredManifest(TypedDict, total=False):
    format: int
    directory: str
    bundles: dict[str, StoredBundle]
    packages: dict[str, StoredPackage]
    urlFromDjango: bool
    unbundled: dict[str, str]
