"""Asks a project's template engines for their templates."""
from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from django.conf import settings
from django.template import Engine, engines
from django.template.utils import InvalidTemplateEngineError

if TYPE_CHECKING:
    from jinja2 import Environment

# A template may have any name, and a folder of templates may hold the whole project.
_NO_TEMPLATE = re.compile(
    r"(^\.|~$|\.([cm]?js|s?css|json|map|pyc?|[mp]o|png|jpe?g|gif|webp|avif|ico|svg|pdf|[ot]tf|eot|woff2?"
    r"|gz|br|zip|db|sqlite3?|log|orig|bak)$)",
    re.IGNORECASE,
)


def django_engines() -> list[Engine]:
    return [each.engine for each in engines.all() if isinstance(getattr(each, "engine", None), Engine)]


def jinja_environments() -> list[Environment]:
    found = [each.env for each in engines.all() if hasattr(getattr(each, "env", None), "list_templates")]
    own = None
    # Where django-compressor is still installed, it sets a default that raises if there is no such engine.
    with suppress(InvalidTemplateEngineError):
        own = getattr(settings, "COMPRESS_JINJA2_GET_ENVIRONMENT", lambda: None)()
    return found if own is None or own in found else [*found, own]


def template_folders(engine: Engine) -> list[str]:
    folders = []
    for loader in engine.template_loaders:
        # A loader that reads no folder may refuse the empty name.
        with suppress(Exception):
            folders += [str(origin.name) for origin in loader.get_template_sources("")]
    return [os.path.abspath(folder) for folder in dict.fromkeys(folders) if folder]


def django_templates(engine: Engine) -> dict[str, tuple[str, bytes]]:
    """The file and the content of each template, by its name. A template that another one hides is left out."""
    found: dict[str, tuple[str, bytes]] = {}
    for folder in template_folders(engine):
        for path in _files_in(folder):
            name = os.path.relpath(path, folder).replace(os.sep, "/")
            if name not in found:
                with suppress(OSError), open(path, "rb") as source:
                    found[name] = (path, source.read())
    for outer in engine.template_loaders:
        for loader in getattr(outer, "loaders", [outer]):
            for name, text in getattr(loader, "templates_dict", {}).items():
                found.setdefault(name, (name, text.encode()))
    return found


def jinja_templates(environment: Environment) -> dict[str, tuple[str, bytes]]:
    try:
        names = environment.list_templates(filter_func=lambda name: not _NO_TEMPLATE.search(os.path.basename(name)))
    except (TypeError, AssertionError):
        # Its loader cannot list, or it has none.
        return {}
    found = {}
    for name in names:
        with suppress(OSError, ValueError):
            text, path, _ = environment.loader.get_source(environment, name)
            found[name] = (path or name, text.encode())
    return found


def _files_in(top: str) -> Iterator[str]:
    seen = set()
    for folder, folders, names in os.walk(top, followlinks=True):
        seen.add(os.path.realpath(folder))
        inner = sorted(name for name in folders if not name.startswith((".", "node_modules", "__pycache__")))
        folders[:] = [name for name in inner if os.path.realpath(os.path.join(folder, name)) not in seen]
        paths = [os.path.join(folder, name) for name in sorted(names) if not _NO_TEMPLATE.search(name)]
        yield from filter(os.path.isfile, paths)
