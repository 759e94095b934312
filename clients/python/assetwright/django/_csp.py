"""Asks the middleware that writes a page's Content-Security-Policy whether it will hold the request's nonce.

Such middleware gives every request a nonce. Printed without need, it makes each copy of a page differ.
"""
from __future__ import annotations

import inspect
from functools import lru_cache

from django.conf import settings

_PROBE = "assetwright"
_OF_DJANGO = "django.middleware.csp.ContentSecurityPolicyMiddleware"
_OF_DJANGO_CSP = "csp.middleware.CSPMiddleware"
_DECORATOR_MODULES = ("django.views.decorators.csp", "csp.decorators")
_DEEPEST_DECORATOR = 12


def may_use_nonce(request: object) -> bool:
    """In doubt it is true, since a script that lacks its nonce does not run."""
    policies = _policies()
    if policies is None or any(_asks_for_nonce(policy) for policy in policies):
        return True
    view = getattr(getattr(request, "resolver_match", None), "func", None)
    return inspect.isfunction(view) and _sets_own_policy(view)


def forbidden_inline() -> list[str]:
    """Which of "script" and "style" the enforced policy of the settings stops, if their tags have no nonce."""
    forbidden = []
    for policy in _policies(enforced_only=True) or []:
        for kind in ("script", "style"):
            sources = _sources_of(kind, policy)
            if sources is not None and "'unsafe-inline'" not in sources:
                forbidden.append(kind)
    return forbidden


def _sources_of(kind: str, policy: str) -> list[str] | None:
    directives = {name: sources for name, *sources in map(str.split, filter(str.strip, policy.split(";")))}
    names = (f"{kind}-src-elem", f"{kind}-src", "default-src")
    return next((directives[name] for name in names if name in directives), None)


def _asks_for_nonce(policy: str) -> bool:
    for kind in ("script", "style"):
        sources = _sources_of(kind, policy) or []
        # Browsers ignore 'unsafe-inline' beside a nonce, so one that nobody asked for would stop the inline code.
        would_harm = "'unsafe-inline'" in sources and _adds_nonce_unasked()
        if f"'nonce-{_PROBE}'" in sources and not would_harm:
            return True
    return False


def _adds_nonce_unasked() -> bool:
    """django-csp 3 adds a nonce that was printed to default-src, unless a setting says where."""
    asking = ("CSP_INCLUDE_NONCE_IN", "CONTENT_SECURITY_POLICY", "CONTENT_SECURITY_POLICY_REPORT_ONLY")
    return _OF_DJANGO_CSP in settings.MIDDLEWARE and not any(hasattr(settings, name) for name in asking)


def _policies(enforced_only: bool = False) -> list[str] | None:
    """The policies of the settings, with a nonce put in. None, if other middleware may write them."""
    middleware = [name for name in settings.MIDDLEWARE or [] if "csp" in name.lower() or "policy" in name.lower()]
    if not middleware or set(middleware) - {_OF_DJANGO, _OF_DJANGO_CSP}:
        return None
    policies = []
    if _OF_DJANGO in middleware:
        from django.utils.csp import build_policy

        policies.append(build_policy(settings.SECURE_CSP or {}, _PROBE))
        if not enforced_only:
            policies.append(build_policy(settings.SECURE_CSP_REPORT_ONLY or {}, _PROBE))
    if _OF_DJANGO_CSP in middleware:
        from csp.utils import build_policy as build_csp_policy

        # django-csp 3 has one policy, and a setting that says whether it is enforced.
        if not (enforced_only and getattr(settings, "CSP_REPORT_ONLY", False)):
            policies.append(build_csp_policy(nonce=_PROBE))
        if not enforced_only and "report_only" in inspect.signature(build_csp_policy).parameters:
            policies.append(build_csp_policy(nonce=_PROBE, report_only=True))
    return policies


@lru_cache(maxsize=1024)
def _sets_own_policy(view: object) -> bool:
    """A decorator sets its policy only once the page is rendered, so it is looked for among what the view wraps."""
    classes = getattr(getattr(view, "view_class", None), "__mro__", ())
    layer = [view, *(member for each in classes for member in vars(each).values())]
    for _ in range(_DEEPEST_DECORATOR):
        functions = {each for each in layer if inspect.isfunction(each)}
        if any(each.__globals__.get("__name__") in _DECORATOR_MODULES for each in functions):
            return True
        layer = [held for each in functions for held in _held_by(each)]
    return False


def _held_by(function: object) -> list[object]:
    held: list[object] = []
    for cell in getattr(function, "__closure__") or ():
        try:
            value = cell.cell_contents
        except ValueError:
            continue
        held += value if type(value) in (list, tuple) else [value]
    return held
