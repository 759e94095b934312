"""A page is one outermost render of a template, in any engine. All that is rendered inside it shares the page."""
from __future__ import annotations

from collections.abc import AsyncGenerator, Callable, Generator, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from .manifest import Page


@dataclass
class Render:
    # The outermost template's own. An included one may be given neither.
    request: object = None
    nonce: object = None
    pages: dict[str, Page] = field(default_factory=dict)

    def page(self, manifest_path: str, make: Callable[[], Page]) -> Page:
        if manifest_path not in self.pages:
            self.pages[manifest_path] = make()
        return self.pages[manifest_path]


_current: ContextVar[Render | None] = ContextVar("assetwright", default=None)


def current_render() -> Render | None:
    return _current.get()


@contextmanager
def rendering(render: Render) -> Iterator[None]:
    """Inside another render, that one goes on."""
    token = _current.set(_current.get() or render)
    try:
        yield
    finally:
        _current.reset(token)


def streamed(parts: Generator[str, None, None], render: Render) -> Iterator[str]:
    """The render is current only while a part is made, since other pages may be rendered between two parts."""
    try:
        while True:
            with rendering(render):
                part = next(parts, None)
            if part is None:
                return
            yield part
    finally:
        parts.close()


async def streamed_async(parts: AsyncGenerator[str, None], render: Render) -> AsyncGenerator[str, None]:
    try:
        while True:
            with rendering(render):
                try:
                    part = await parts.__anext__()
                except StopAsyncIteration:
                    return
            yield part
    finally:
        await parts.aclose()


def nonce_of(given: object, request: object, *others: object) -> object:
    """The first that is there. A lazy nonce is false until it is made a string, so its truth says nothing."""
    # django-csp and Flask-Talisman set the first attribute, and Django's own middleware the second.
    nonces = (given, getattr(request, "csp_nonce", None), getattr(request, "_csp_nonce", None), *others)
    return next((each for each in nonces if each is not None and not (type(each) is str and each == "")), None)
