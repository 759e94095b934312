"""Follows the manifest's file as builds replace it."""
from __future__ import annotations

import json
import os
import threading

from ._catalog import Catalog, ManifestError
from ._host import Host


class ManifestFile:
    """Keeps the last good copy. Threads may share it."""

    def __init__(self, path: str, base_url: str | None = None, choice: str | None = None) -> None:
        self.path = os.path.abspath(path)
        self.host = Host()
        # Set where the files of a later build would not be served until a restart.
        self.is_pinned = False
        self._options = (base_url, choice)
        self._lock = threading.Lock()
        self._stamp: object = None
        self._last: Catalog | None = None

    def catalog(self) -> Catalog:
        with self._lock:
            if self.is_pinned and self._last is not None:
                return self._last
            try:
                stat = os.stat(self.path)
                stamp = (stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
                if self._last is None or stamp != self._stamp:
                    with open(self.path, encoding="utf-8-sig") as source:
                        self._last = Catalog(json.load(source), os.path.dirname(self.path), *self._options)
                    self._last.written_at = stat.st_mtime_ns
                    self._stamp = stamp
            except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
                # A deploy tool may be halfway through copying it.
                if self._last is None:
                    cause = error if isinstance(error, (OSError, ValueError)) else "it is not an assetwright manifest"
                    message = f'the manifest {self.path} cannot be read: {cause}. Run "assets build".'
                    raise ManifestError(message) from error
            return self._last

    def live_script(self) -> str | None:
        """That of a running `assets dev`."""
        try:
            with open(os.path.join(os.path.dirname(self.path), "assets-live.json"), encoding="utf-8") as source:
                script = json.load(source)["script"]
            return script if isinstance(script, str) and script.startswith("http") else None
        except (OSError, ValueError, KeyError, TypeError):
            return None
