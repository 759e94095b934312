"""The manifest file, and the pages that are made from it."""
from __future__ import annotations

import json
import logging
import os
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from urllib.parse import quote, unquote

from ._catalog import FORMAT, FROM_DEV, FROM_DEV_FIX, Catalog, File, ManifestError, attributes_of_keywords, nearest
from ._image_tag import image_tag
from ._tags import Html, file_tag, inline_script, preload_tag

MANIFEST_NAME = "assets-manifest.json"


class Host:
    """What the web framework knows of its static files. This one knows nothing."""

    def url_of(self, file: str) -> str | None:
        return None

    def static_prefixes(self) -> list[str]:
        return []

    def static_query(self) -> str:
        """The query of a static file's URL, if the framework adds one."""
        return ""

    def is_debug(self) -> bool:
        return False

    def is_testing(self) -> bool:
        return False


@lru_cache(maxsize=1024)
def warn_once(message: str) -> None:
    logging.getLogger("assetwright").warning("%s", message)


def name_within(folder: str, path: str) -> str | None:
    """A path from a folder, with forward slashes, if it lies in that folder."""
    start, whole = os.path.join(os.path.abspath(folder), ""), os.path.abspath(path)
    return whole[len(start):].replace(os.sep, "/") if whole.startswith(start) else None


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
        self._host = Host()
        # Set where the files of a later build would not be served until a restart.
        self._is_pinned = False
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
        if self._host.is_testing():
            return BlankPage(self._host)
        try:
            catalog = self._catalog()
        except ManifestError as error:
            error.is_debug = live or self._host.is_debug()
            raise
        if catalog.is_from_dev and not (live or self._has_warned or self._host.is_debug()):
            # It is logged and not raised, since people run their tests beside `assets dev`.
            self._has_warned = True
            logging.getLogger("assetwright").warning("%s: %s %s", self.path, FROM_DEV, FROM_DEV_FIX)
        page = Page(catalog, self._live_script() if live else None, script_root, self._host)
        page._is_live = live
        return page

    def _catalog(self) -> Catalog:
        with self._lock:
            if self._is_pinned and self._last is not None:
                return self._last
            try:
                stat = os.stat(self.path)
                stamp = (stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
                if self._last is None or stamp != self._stamp:
                    with open(self.path, encoding="utf-8-sig") as source:
                        self._last = Catalog(json.load(source), os.path.dirname(self.path), *self._options)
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

    def __init__(self, catalog: Catalog, live_script: str | None, script_root: str, host: Host = Host()) -> None:
        self._catalog = catalog
        self._live_script = live_script
        self._script_root = script_root.rstrip("/")
        self._host = host
        self._is_live = False
        self._printed: set[tuple[str, str]] = set()

    def tags(
        self, *names: str, nonce: object = None, only: str | None = None, requires: bool = True, **attributes: object
    ) -> Html:
        """`only` is "css" or "js", to print a bundle's stylesheets in the head and its scripts later.

        With `requires=False` it prints exactly the named bundles' own tags. Other keywords are their attributes.
        """
        if only not in (None, "css", "js"):
            raise ValueError(f'only is "css" or "js", not "{only}"')
        # A fragment may be cached, so it neither depends on the rest of the page nor changes that.
        page = self if requires else Page(self._catalog, None, self._script_root, self._host)
        handles = list(self._catalog.handles(names))
        own = self._catalog.own_urls(handles)
        given = attributes_of_keywords(attributes)
        files = [
            file.with_attributes(given) if given and file.url in own else file
            for file in self._catalog.files(handles)
            if requires or file.url in own
        ]
        kinds = [only] if only else ["css", "js"]
        lines = page._lines((file for kind in kinds for file in files if file.type == kind), nonce)
        for handle in handles if only != "css" else []:
            resources = self._catalog.summon([handle]).values() if requires else [self._catalog.resource(handle)]
            scripts = [each.script for each in resources if each.script and page._is_new("script", each.script)]
            lines += [inline_script(code, _text_of(nonce)) for code in scripts]
        return Html("\n".join(filter(None, [*lines, page._live_tag(lambda: nonce)])))

    def urls(self, *names: str) -> list[str]:
        return [self._served(file).url for file in self._catalog.files(list(self._catalog.handles(names)))]

    def asset_url(self, name: str) -> str:
        file = self._catalog.assets.get(name)
        if file:
            return self._served(file).url
        for prefix, folder in self._catalog.folders.items():
            if name.startswith(prefix):
                return self._served(folder).url.partition("?")[0] + "/" + quote(name[len(prefix):], safe="/!*'()")
        raise ManifestError(f'"{name}" is not published. {self._advice_for(name)}')

    def asset_img(self, name: str, /, **attributes: object) -> Html:
        image = self._catalog.assets.get(name)
        if image:
            return image_tag(name, image, attributes, lambda file: self._served(file).url)
        return image_tag(name, File(self.asset_url(name), ""), attributes, lambda file: file.url)

    def _advice_for(self, name: str) -> str:
        known = list(self._catalog.assets)
        meant = max((each for each in known if name.endswith("/" + each)), key=len, default=None)
        if meant:
            return f'Give the name of the source, not its URL or path: asset_url("{meant}").'
        prefix = next((each for each in (*self._static_prefixes(), "/") if name.startswith(each)), None)
        hint = f'Give the name of the source, such as "{name[len(prefix):]}". ' if prefix else nearest(name, known)
        return f'{hint}A file must be in a bundle with merge: false; then run "assets build".'

    def _lines(
        self, files: Iterable[File], nonce: object, repeat: Callable[[File], bool] = lambda file: False
    ) -> list[str]:
        lines = []
        for file in files:
            if self._is_new("file", file.url) or repeat(file):
                preloads = [each for each in file.preloads if self._is_new("preload", each.url)]
                lines += [preload_tag(self._served(each), _text_of(nonce)) for each in preloads]
                lines.append(file_tag(self._served(file), _text_of(nonce)))
        return lines

    def _live_tag(self, get_nonce: Callable[[], object]) -> str:
        if not self._live_script or not self._is_new("file", self._live_script):
            return ""
        return file_tag(File(self._live_script, "js", is_async=True), _text_of(get_nonce()))

    def _is_new(self, kind: str, name: str) -> bool:
        new = (kind, name) not in self._printed
        self._printed.add((kind, name))
        return new

    def _static_prefixes(self) -> list[str]:
        own = self._catalog.url
        prefixes = {*self._host.static_prefixes(), own, self._script_root + own}
        return sorted(filter(None, prefixes), key=len, reverse=True)

    def _served(self, file: File) -> File:
        """A base URL that was given comes first, then a `url` with a host in the config, then the framework."""
        catalog = self._catalog
        url, mark, query = file.url.partition("?")
        if file.path and catalog.base_url is None and "//" not in url:
            answer = self._host.url_of(os.path.join(catalog.directory, file.path))
            # The config may know of a sub-path that the framework does not.
            if answer and not unquote(url).endswith(unquote(answer)):
                return replace(file, url=answer + ("" if "?" in answer else mark + query))
            if answer:
                return file
        # An application under a sub-path serves its own files there.
        is_own = url.startswith("/") and not url.startswith(("//", self._script_root + "/"))
        return replace(file, url=self._script_root + file.url) if is_own else file


class BlankPage(Page):
    """A page in a project's own tests, which have no build: it reads no manifest, and links no bundle."""

    def __init__(self, host: Host) -> None:
        super().__init__(Catalog({"format": FORMAT, "bundles": {}, "packages": {}}, ".", None, None), None, "", host)

    def tags(self, *names: str, **options: object) -> Html:
        return Html("")

    def urls(self, *names: str) -> list[str]:
        return []

    def asset_url(self, name: str) -> str:
        return next(iter(self._host.static_prefixes()), "/static/") + quote(name)


def _text_of(nonce: object) -> str | None:
    """A lazy nonce is made by this, and then appears in the response's policy."""
    return None if nonce is None or nonce is False else str(nonce) or None
