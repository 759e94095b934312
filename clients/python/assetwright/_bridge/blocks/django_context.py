"""A template context that notices what only a request could tell."""
from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

from django.http import HttpRequest
from django.template import Context, Engine
from django.utils.translation import get_language

# Django's own tags ask for these whether or not a template uses them.
_ASKED_BY_DJANGO = ("forloop", "csrf_token")


class Lookups:
    """Counts the lookups that the offline context could not answer. All copies of a context share it."""

    def __init__(self) -> None:
        # Those whose answer only a request knows.
        self.missed = 0
        # Those too that a context processor answered without the request. It may answer otherwise where the site runs.
        self.uncertain = 0


class OfflineContext(Context):
    """A name that the given values lack is looked for among those of the context processors."""

    def __init__(self, values: Mapping[str, object], engine: Engine, lookups: Lookups) -> None:
        super().__init__(dict(values), autoescape=engine.autoescape)
        self._engine = engine
        self._lookups = lookups

    def __getitem__(self, name: str) -> object:
        with suppress(KeyError):
            return super().__getitem__(name)
        self._lookups.uncertain += 1
        processed = _processed(self._engine, get_language())
        if name not in processed.values or name in processed.of_request:
            self._lookups.missed += 1
        return processed.values[name]

    def __contains__(self, name: str) -> bool:
        if super().__contains__(name) or name in _processed(self._engine, get_language()).values:
            return True
        if name not in _ASKED_BY_DJANGO:
            self._lookups.uncertain += 1
            self._lookups.missed += 1
        return False

    def get(self, name: str, otherwise: object = None) -> object:
        return self[name] if name in self else otherwise


class _WatchedRequest(HttpRequest):
    was_read = False

    def __getattribute__(self, name: str) -> object:
        if name != "was_read":
            self.was_read = True
        return super().__getattribute__(name)


@dataclass
class _Processed:
    values: dict[str, object] = field(default_factory=dict)
    # The names from the processors that looked at the request, or passed it on.
    of_request: set[str] = field(default_factory=set)


@lru_cache(maxsize=None)
def _processed(engine: Engine, _language: str) -> _Processed:
    """What the processors give for an empty request. One that needs more, such as a session, gives nothing."""
    processed = _Processed()
    request = _WatchedRequest()
    request.path = request.path_info = "/"
    with suppress(ImportError):
        for processor in engine.template_context_processors:
            request.was_read = False
            with suppress(Exception):
                values = processor(request)
                processed.values.update(values)
                if request.was_read or any(value is request for value in values.values()):
                    processed.of_request.update(values)
    return processed
