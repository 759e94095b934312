"""A template context that notices what only a request could tell."""
from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache

from django.http import HttpRequest
from django.template import Context, Engine


class Lookups:
    """Counts the lookups that the offline context could not answer. All copies of a context share it."""

    def __init__(self) -> None:
        self.missed = 0
        # Those that a context processor answered too. Another request may get another answer.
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
        processed = _processed(self._engine)
        if name not in processed:
            self._lookups.missed += 1
        return processed[name]

    def __contains__(self, name: str) -> bool:
        return bool(super().__contains__(name)) or name in _processed(self._engine)

    def get(self, name: str, otherwise: object = None) -> object:
        return self[name] if name in self else otherwise


@lru_cache(maxsize=None)
def _processed(engine: Engine) -> dict[str, object]:
    """What the processors give for an empty request. One that needs more, such as a session, gives nothing."""
    values: dict[str, object] = {}
    request = HttpRequest()
    request.path = request.path_info = "/"
    with suppress(ImportError):
        for processor in engine.template_context_processors:
            with suppress(Exception):
                values.update(processor(request))
    return values
