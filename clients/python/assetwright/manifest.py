"""The manifest, and the pages that are made from it."""
from __future__ import annotations

import logging
import os
from functools import lru_cache
from urllib.parse import quote

from ._catalog import FORMAT, FROM_DEV, FROM_DEV_FIX, Catalog, File, ManifestError, attributes_of_keywords, nearest
from ._host import Host
from ._image_tag import image_tag
from ._manifest_file import ManifestFile
from ._printer import Printer, nonce_text
from ._tags import Html, inline_script

__all__ = ["Manifest", "Page"]

MANIFEST_NAME = "assets-manifest.json"


class Manifest:
    """Follows the file as builds replace it, and keeps the last good copy. Threads may share it.

    `base_url` takes the place of the config's `url`. `choice` picks among the alternative URLs of externals.
    """

    def __init__(self, path: str | os.PathLike[str], base_url: str | None = None, choice: str | None = None) -> None:
        self._file = ManifestFile(os.fspath(path), base_url, choice)
        self.path = self._file.path
        self._has_warned = False

    def tags(
        self, *names: str, nonce: object = None, only: str | None = None, requires: bool = True, **attributes: object
    ) -> Html:
        """The stylesheets and then the scripts of these bundles and packages, with all that they require."""
        return self.page().tags(*names, nonce=nonce, only=only, requires=requires, **attributes)

    def urls(self, *names: str) -> list[str]:
        return self.page().urls(*names)

    def asset_url(self, name: str) -> str:
        """The URL of an image by the name of its source, or of a path in a folder bundle as "bundle/path"."""
        return self.page().asset_url(name)

    def asset_img(self, name: str, /, **attributes: object) -> Html:
        """An <img> of what `asset_url` names, with its variants and its size. `alt` is required."""
        return self.page().asset_img(name, **attributes)

    def page(self, *, live: bool = False, script_root: str = "") -> Page:
        """One page's tags. `live` adds the script of a running `assets dev`."""
        host = self._file.host
        if host.is_testing():
            return BlankPage(host)
        is_debug = live or host.is_debug()
        try:
            catalog = self._file.catalog()
        except ManifestError as error:
            error.is_debug = is_debug
            raise
        if catalog.is_from_dev and not is_debug and not self._has_warned:
            # It is logged and not raised, since people run their tests beside `assets dev`.
            self._has_warned = True
            logging.getLogger("assetwright").warning("%s: %s %s", self.path, FROM_DEV, FROM_DEV_FIX)
        return Page(Printer(catalog, host, script_root, live, self._file.live_script() if live else None))


@lru_cache(maxsize=None)
def manifest_at(path: str, base_url: str | None) -> Manifest:
    """One for the process, for the integrations that learn its path only when they are first used."""
    return Manifest(path, base_url)


class Page:
    """Prints each file once, however often it is asked for, and all of them from one build."""

    def __init__(self, printer: Printer) -> None:
        self._printer = printer
        self._catalog = printer.catalog

    def tags(
        self, *names: str, nonce: object = None, only: str | None = None, requires: bool = True, **attributes: object
    ) -> Html:
        """`only` is "css" or "js", to print a bundle's stylesheets in the head and its scripts later.

        With `requires=False` it prints exactly the named bundles' own tags. Other keywords are their attributes.
        """
        if only not in (None, "css", "js"):
            raise ValueError(f'only is "css" or "js", not "{only}"')
        printer = self._printer if requires else self._printer.for_fragment()
        handles = list(self._catalog.handles(names))
        own_urls = self._catalog.own_urls(handles)
        given = attributes_of_keywords(attributes)
        files = []
        for file in self._catalog.files(handles):
            if file.url in own_urls:
                files.append(file.with_attributes(given) if given else file)
            elif requires:
                files.append(file)

        lines = []
        for kind in [only] if only else ["css", "js"]:
            lines += printer.lines([file for file in files if file.type == kind], nonce)
        if only != "css":
            for code in self._catalog.scripts(handles, requires):
                if printer.is_new("script", code):
                    lines.append(inline_script(code, nonce_text(nonce)))
        lines.append(printer.live_tag(lambda: nonce))
        return Html("\n".join(filter(None, lines)))

    def urls(self, *names: str) -> list[str]:
        return [self._printer.served(file).url for file in self._catalog.files(list(self._catalog.handles(names)))]

    def asset_url(self, name: str) -> str:
        file = self._catalog.assets.get(name)
        if file:
            return self._printer.served(file).url
        for prefix, folder in self._catalog.folders.items():
            if name.startswith(prefix):
                folder_url = self._printer.served(folder).url.partition("?")[0]
                return folder_url + "/" + quote(name[len(prefix):], safe="/!*'()")
        raise ManifestError(f'"{name}" is not published. {self._advice_for(name)}')

    def asset_img(self, name: str, /, **attributes: object) -> Html:
        image = self._catalog.assets.get(name)
        if image:
            return image_tag(name, image, attributes, lambda file: self._printer.served(file).url)
        return image_tag(name, File(self.asset_url(name), ""), attributes, lambda file: file.url)

    def _advice_for(self, name: str) -> str:
        known = list(self._catalog.assets)
        meant = max((each for each in known if name.endswith("/" + each)), key=len, default=None)
        if meant:
            return f'Give the name of the source, not its URL or path: asset_url("{meant}").'
        prefix = next((each for each in (*self._printer.static_prefixes(), "/") if name.startswith(each)), None)
        hint = f'Give the name of the source, such as "{name[len(prefix):]}". ' if prefix else nearest(name, known)
        return f'{hint}A file must be in a bundle with merge: false; then run "assets build".'


class BlankPage(Page):
    """A page in a project's own tests, which have no build: it reads no manifest, and links no bundle."""

    def __init__(self, host: Host) -> None:
        empty = Catalog({"format": FORMAT, "bundles": {}, "packages": {}}, ".", None, None)
        super().__init__(Printer(empty, host))

    def tags(self, *names: str, **options: object) -> Html:
        return Html("")

    def urls(self, *names: str) -> list[str]:
        return []

    def asset_url(self, name: str) -> str:
        return next(iter(self._printer.host.static_prefixes()), "/static/") + quote(name)


# The integrations reach the insides through these two, so that Manifest and Page have only their documented members.
def file_of(manifest: Manifest) -> ManifestFile:
    return manifest._file


def printer_of(page: Page) -> Printer:
    return page._printer
