"""Prints the tags of one page, under the URLs that the application serves."""
from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from urllib.parse import unquote

from ._catalog import Catalog, File
from ._host import Host
from ._tags import file_tag, preload_tag


class Printer:
    """Remembers what the page has, so that each file comes once."""

    def __init__(
        self, catalog: Catalog, host: Host, script_root: str = "", is_live: bool = False, live_script: str | None = None
    ) -> None:
        self.catalog = catalog
        self.host = host
        self.is_live = is_live
        self.is_dev_running = live_script is not None
        self._live_script = live_script
        self._script_root = script_root.rstrip("/")
        self._printed: set[tuple[str, str]] = set()

    def for_fragment(self) -> Printer:
        """A fragment may be cached, so it neither depends on the rest of the page nor changes that."""
        return Printer(self.catalog, self.host, self._script_root)

    def lines(self, files: Iterable[File], nonce: object, repeats: bool = False) -> list[str]:
        """With `repeats`, a file that the page has already is printed again, unless entries share it."""
        lines = []
        for file in files:
            if self.is_new("file", file.url) or (repeats and not file.shared):
                preloads = [each for each in file.preloads if self.is_new("preload", each.url)]
                lines += [preload_tag(self.served(each), nonce_text(nonce)) for each in preloads]
                lines.append(file_tag(self.served(file), nonce_text(nonce)))
        return lines

    def live_tag(self, get_nonce: Callable[[], object]) -> str:
        if not self._live_script or not self.is_new("file", self._live_script):
            return ""
        return file_tag(File(self._live_script, "js", is_async=True), nonce_text(get_nonce()))

    def is_new(self, kind: str, name: str) -> bool:
        new = (kind, name) not in self._printed
        self._printed.add((kind, name))
        return new

    def static_prefixes(self) -> list[str]:
        own = self.catalog.url
        prefixes = {*self.host.static_prefixes(), own, self._script_root + own}
        return sorted(filter(None, prefixes), key=len, reverse=True)

    def served(self, file: File) -> File:
        """A base URL that was given comes first, then a `url` with a host in the config, then the framework."""
        catalog = self.catalog
        url, mark, query = file.url.partition("?")
        if file.path and catalog.base_url is None and (catalog.is_url_from_django or "//" not in url):
            answer = self.host.url_of(os.path.join(catalog.directory, file.path))
            # The config may know of a sub-path that the framework does not.
            if answer and not catalog.is_url_from_django and unquote(url).endswith(unquote(answer)):
                return file
            if answer:
                return replace(file, url=answer + ("" if "?" in answer else mark + query))
        # An application under a sub-path serves its own files there.
        is_own = url.startswith("/") and not url.startswith(("//", self._script_root + "/"))
        return replace(file, url=self._script_root + file.url) if is_own else file


def nonce_text(nonce: object) -> str | None:
    """A lazy nonce is made by this, and then appears in the response's policy."""
    return None if nonce is None or nonce is False else str(nonce) or None
