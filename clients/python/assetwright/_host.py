"""What the web framework knows of its static files."""
from __future__ import annotations

import os


class Host:
    """Django and Flask each have a subclass. This one stands for no framework, and knows nothing."""

    def url_of(self, file: str) -> str | None:
        return None

    def static_prefixes(self) -> list[str]:
        return []

    def static_query(self) -> str:
        """The query of a static file's URL, if the framework adds one."""
        return ""

    def find_source(self, name: str) -> str | None:
        """The path of a static file, if the framework searches other folders than the build's."""
        return None

    def is_debug(self) -> bool:
        return False

    def is_testing(self) -> bool:
        return False


def name_within(folder: str, path: str) -> str | None:
    """A path from a folder, with forward slashes, if it lies in that folder."""
    start, whole = os.path.join(os.path.abspath(folder), ""), os.path.abspath(path)
    return whole[len(start):].replace(os.sep, "/") if whole.startswith(start) else None
