"""The manifest file, and the pages that are made from it."""
from __future__ import annotations

import json
import os
import threading
from dataclasses import replace
from functools import lru_cache
from urllib.parse import quote

from ._catalog import Catalog, File, ManifestError
from ._tags import Html, file_tag, inline_script, preload_tag

MANIFEST_NAME = "assets-manifest.json"


class Manifest:
    """Follows the file as builds replace it, and keeps the last good copy. Threads may share it.

    `base_url` takes the place of the config's `url`. `choice` picks among the alternative URLs of externals.
    """

    def __init__(self, path: str | os.PathLike[str], base_url: str | None = None, choice: str | None = None) -> None:
        self.path = os.path.abspath(path)
        self._options = (base_url, choice)
        self._lock = threading.Lock()
        self._stamp: object = None
        self._last: Catalog | None = None

    def tags(self, *names: str, nonce: str | None = None) -> Html:
        """The stylesheets and then the scripts of these bundles and packages, with all that they require."""
        return self.page().tags(*names, nonce=nonce)

    def urls(self, *names: str) -> list[str]:
        catalog = self._catalog()
        return [file.url for file in catalog.files(list(catalog.handles(names)))]

    def asset_url(self, name: str) -> str:
        """The URL of an image by the name of its source, or of a path in a folder bundle as "bundle/path"."""
        return self.page().asset_url(name)

    def page(self, *, live: bool = False, script_root: str = "") -> Page:
        """One page's tags. `live` adds the script of a running `assets watch --reload`."""
        return Page(self._catalog(), self._live_script() if live else None, script_root)

    def _catalog(self) -> Catalog:
        with self._lock:
            try:
                stat = os.stat(self.path)
                stamp = (stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
                if self._last is None or stamp != self._stamp:
                    with open(self.path, encoding="utf-8-sig") as source:
                        self._last = Catalog(json.load(source), *self._options)
                    self._stamp = stamp
            except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
                # A deploy tool may be halfway through copying it.
                if self._last is None:
                    cause = error if isinstance(error, (OSError, ValueError)) else "it is not an assetwright manifest"
                    message = f'the manifest {self.path} cannot be read: {cause}. Run "assets build".'
                    raise ManifestError(message) from error
            return self._last

    def _live_script(self) -> str | None:
        try:
            with open(os.path.join(os.path.dirname(self.path), "assets-live.json"), encoding="utf-8") as source:
                script = json.load(source)["script"]
            return script if isinstance(script, str) and script.startswith("http") else None
        except (OSError, ValueError, KeyError, TypeError):
            return None


@lru_cache(maxsize=None)
def manifest_at(path: str, base_url: str | None) -> Manifest:
    """One for the process, for the integrations that learn its path only when they are first used."""
    return Manifest(path, base_url)


class Page:
    """Prints each file once, however often it is asked for, and all of them from one build."""

    def __init__(self, catalog: Catalog, live_script: str | None, script_root: str) -> None:
        self._catalog = catalog
        self._live_script = live_script
        self._script_root = script_root.rstrip("/")
        self._printed: set[tuple[str, str]] = set()

    def tags(self, *names: str, nonce: str | None = None, only: str | None = None) -> Html:
        """`only` is "css" or "js", to print a bundle's stylesheets in the head and its scripts later."""
        if only not in (None, "css", "js"):
            raise ValueError(f'only is "css" or "js", not "{only}"')
        handles = list(self._catalog.handles(names))
        files = self._catalog.files(handles)
        lines: list[str] = []
        for kind in [only] if only else ["css", "js"]:
            for file in (each for each in files if each.type == kind and self._is_new("file", each.url)):
                preloads = [each for each in file.preloads if self._is_new("preload", each.url)]
                lines += [preload_tag(self._mounted(each), nonce) for each in preloads]
                lines.append(file_tag(self._mounted(file), nonce))
        for handle in handles if only != "css" else []:
            scripts = [resource.script for resource in self._catalog.summon([handle]).values()]
            lines += [inline_script(code, nonce) for code in scripts if code and self._is_new("script", code)]
        if self._live_script and self._is_new("file", self._live_script):
            lines.append(file_tag(File(self._live_script, "js", is_async=True), nonce))
        return Html("\n".join(lines))

    def asset_url(self, name: str) -> str:
        url = self._catalog.assets.get(name)
        for prefix, folder in self._catalog.folders.items():
            if url is None and name.startswith(prefix):
                url = folder + quote(name[len(prefix):], safe="/!*'()")
        if url is None:
            cure = 'add it to a bundle with merge: false, and run "assets build"'
            raise ManifestError(f'"{name}" is not published; {cure}')
        return self._mounted(File(url, "")).url

    def _is_new(self, kind: str, name: str) -> bool:
        new = (kind, name) not in self._printed
        self._printed.add((kind, name))
        return new

    def _mounted(self, file: File) -> File:
        """An application under a sub-path serves its own files there."""
        url, root = file.url, self._script_root
        own = url.startswith("/") and not url.startswith(("//", root + "/"))
        return replace(file, url=root + url) if own else file
