"""Gives each outermost render of a Django template one page."""
from __future__ import annotations

from functools import lru_cache, wraps

from django.conf import settings
from django.template import Context, base
from django.utils.functional import empty

from .._render import Render, current_render, nonce_of, rendering
from ..manifest import Page
from . import get_manifest
from ._csp import may_use_nonce


@lru_cache(maxsize=None)
def scope_templates() -> None:
    # Django has no hook around a render. The context cannot stand for one, since a form widget gets its own.
    for name in ("Template", "PartialTemplate"):
        if hasattr(base, name):
            _scope(getattr(base, name))


def _scope(template_class: type) -> None:
    own = getattr(template_class, "render")

    @wraps(own)
    def render(template: object, context: Context) -> object:
        with rendering(_render_of(context)):
            return own(template, context)

    setattr(template_class, "render", render)


def _request_of(context: Context) -> object:
    return getattr(context, "request", None) or context.get("request")


def _render_of(context: Context) -> Render:
    return current_render() or Render(_request_of(context), context.get("csp_nonce"))


def page_of(context: Context) -> Page:
    # Libraries that render a single block pass by the template's own method.
    render: Render = current_render() or context.render_context.dicts[0].setdefault("assetwright", _render_of(context))
    return render.page("django", lambda: get_manifest().page(live=settings.DEBUG))


def nonce_for(given: object, context: Context) -> object:
    render = _render_of(context)
    request = _request_of(context) or render.request
    nonce = nonce_of(given, request, context.get("csp_nonce"), render.nonce)
    is_wanted = nonce is None or nonce is given or _has_value(nonce) or may_use_nonce(request)
    return nonce if is_wanted else None


def _has_value(nonce: object) -> bool:
    """A lazy nonce has one once something has printed it. Testing its truth would make django-csp 3 give it one."""
    return getattr(nonce, "_wrapped", None) is not empty
