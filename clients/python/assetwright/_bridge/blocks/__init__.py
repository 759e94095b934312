"""Renders each {% compress %} block of a Django project, for each template that reaches it."""
from __future__ import annotations

import os
import re
import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from unittest.mock import patch

from django.conf import settings
from django.contrib.staticfiles.storage import StaticFilesStorage, staticfiles_storage
from django.db.backends.base.base import BaseDatabaseWrapper
from django.utils import translation
from django.utils.module_loading import import_string

from ...django._csp import forbidden_inline
from .django_walk import DjangoWalk
from .found import Found
from .listing import django_engines, django_templates, jinja_environments, jinja_templates

Templates = dict[str, tuple[str, bytes]]

_MAY_REACH_BLOCK = re.compile(rb"compress|extends|include|import|addtoblock")


def render_blocks() -> dict[str, object]:
    url = str(settings.STATIC_URL or "/static/")
    found = Found()
    warnings = []
    with _plain_static_urls(url):
        try:
            contexts = _offline_contexts()
        except Exception as error:
            contexts = [{}]
            message = f"COMPRESS_OFFLINE_CONTEXT cannot be used, so blocks are rendered without it: {error!r}"
            warnings.append((message, "Make it a dict, a list of dicts, or the dotted path of a generator of dicts."))
        with _offline():
            _walk_all([{"STATIC_URL": url, **each} for each in contexts], found)
    answer = {**found.as_json(), **_compressor_settings()}
    answer.update(url=url, warnings=warnings, forbiddenInline=[])
    # A policy that cannot be built here only costs a warning.
    with suppress(Exception):
        answer["forbiddenInline"] = forbidden_inline()
    return answer


def _walk_all(contexts: list[dict[str, object]], found: Found) -> None:
    for engine in django_engines():
        for name, file in _worth_walking(django_templates(engine), found):
            for context in contexts:
                _in_each_language(lambda into: DjangoWalk(engine, name, into).run(file, context), found)
    for environment in jinja_environments():
        from .jinja_walk import JinjaWalk

        walk = JinjaWalk(environment)
        for name, file in _worth_walking(jinja_templates(environment), found):
            for context in contexts:
                _in_each_language(lambda into: walk.run(name, file, context, into), found)


def _in_each_language(walk: Callable[[Found], None], found: Found) -> None:
    """Few blocks name other files in another language, so one language of the other direction is tried first."""

    def walked_in(language: str) -> Found:
        own = Found()
        with translation.override(language):
            walk(own)
        return own

    usual = walked_in(settings.LANGUAGE_CODE)
    found.add(usual)
    if not settings.USE_I18N or not usual.urls():
        return
    is_right_to_left = settings.LANGUAGE_CODE.split("-")[0] in settings.LANGUAGES_BIDI
    if walked_in("en" if is_right_to_left else "he").urls() != usual.urls():
        for language, _ in settings.LANGUAGES:
            found.add_as_plain(walked_in(language))


def _worth_walking(templates: Templates, found: Found) -> Iterator[tuple[str, str]]:
    # Without its zero bytes, UTF-16 can be searched as ASCII.
    contents = {name: content.replace(b"\0", b"") for name, (_, content) in templates.items()}
    if not any(b"compress" in content for content in contents.values()):
        return
    for name, (file, _) in templates.items():
        if os.path.isfile(file) and re.search(rb"<script|<link|compress", contents[name], re.IGNORECASE):
            found.files[file] = None
        if _MAY_REACH_BLOCK.search(contents[name]):
            yield name, file


def _offline_contexts() -> list[Mapping[str, object]]:
    given = getattr(settings, "COMPRESS_OFFLINE_CONTEXT", None) or {}
    contexts = import_string(given)() if isinstance(given, str) else given
    return [dict(each) for each in ([contexts] if isinstance(contexts, Mapping) else contexts)] or [{}]


def _compressor_settings() -> dict[str, object]:
    filters = [name for names in getattr(settings, "COMPRESS_FILTERS", {}).values() for name in names]
    filters += [*getattr(settings, "COMPRESS_CSS_FILTERS", []), *getattr(settings, "COMPRESS_JS_FILTERS", [])]
    sass_paths = getattr(settings, "LIBSASS_ADDITIONAL_INCLUDE_PATHS", None) or []
    return {
        "filters": filters,
        "precompilers": dict(getattr(settings, "COMPRESS_PRECOMPILERS", ())),
        "sassPaths": [os.path.abspath(each) for each in sass_paths],
    }


@contextmanager
def _plain_static_urls(url: str) -> Iterator[None]:
    """The project's storage may need credentials, or the collectstatic that comes after the build."""
    own = staticfiles_storage._wrapped
    staticfiles_storage._wrapped = StaticFilesStorage(base_url=url)
    try:
        yield
    finally:
        staticfiles_storage._wrapped = own


@contextmanager
def _offline() -> Iterator[None]:
    """A build must give the same bundles anywhere, so a template gets no database, no network and no earlier build."""
    no_database = RuntimeError("it needs the database, which the build does not use")
    no_network = OSError("it needs the network, which the build does not use")
    with ExitStack() as stack:
        stack.enter_context(patch.object(BaseDatabaseWrapper, "ensure_connection", side_effect=no_database))
        stack.enter_context(patch.object(socket, "getaddrinfo", side_effect=no_network))
        stack.enter_context(patch.object(socket.socket, "connect", side_effect=no_network))
        stack.enter_context(patch.object(settings, "ASSETWRIGHT_TESTING", True, create=True))
        yield
