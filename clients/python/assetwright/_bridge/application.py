"""Finds an application's webassets environment."""
from __future__ import annotations

import ast
import sys
from importlib import import_module
from typing import TYPE_CHECKING, TypedDict

from .django_project import describe_places, start_django

if TYPE_CHECKING:
    from webassets.env import BaseEnvironment

    from .describe import Tag
    from .filters import PythonFilter


class Request(TypedDict):
    environment: str
    # The config's own bundles, the template tags that define one, and the config keys of each built-in filter.
    known: list[str]
    tags: dict[str, Tag]
    filters: dict[str, list[str]]


def describe_application(request: Request) -> tuple[dict[str, object], dict[str, PythonFilter]]:
    if request["environment"] != "django":
        return _describe(load_environment(request["environment"]), request)
    start_django()
    from django.conf import settings

    static = {"staticRoot": settings.STATIC_ROOT and str(settings.STATIC_ROOT), "staticUrl": settings.STATIC_URL}
    if not uses_django_assets():
        return {**describe_places(), **static, "bundles": {}, "filters": {}, "installed": [], "warnings": []}, {}
    described, filters = _describe(_django_environment(), request)
    return {**described, **static}, filters


def _describe(env: BaseEnvironment, request: Request) -> tuple[dict[str, object], dict[str, PythonFilter]]:
    from .describe import Description

    description = Description(env, request["known"], request["filters"])
    return description.describe(request["tags"]), description.filters


def import_named(name: str) -> object:
    """`name` is "module:name", where the name may be called, with literals."""
    module, _, expression = name.partition(":")
    call = ast.parse(expression or "app", mode="eval").body
    found = import_module(module)
    for attribute in ast.unparse(call.func if isinstance(call, ast.Call) else call).split("."):
        found = getattr(found, attribute)
    if not isinstance(call, ast.Call):
        return found
    keywords = {str(each.arg): ast.literal_eval(each.value) for each in call.keywords}
    return getattr(found, "__call__")(*map(ast.literal_eval, call.args), **keywords)


def load_environment(name: str) -> BaseEnvironment:
    found = import_named(name)
    app = found if hasattr(found, "jinja_env") else getattr(found, "app", None)
    if hasattr(app, "test_request_context"):
        getattr(app, "test_request_context")().push()
    env = getattr(getattr(found, "jinja_env", found), "assets_environment", found)
    if not hasattr(env, "_named_bundles"):
        hint = f'; to call it, write "{name}()"' if callable(found) and app is None else ""
        raise TypeError(f"{name} is neither a webassets Environment nor a Flask app that has one{hint}")
    return env


def uses_django_assets() -> bool:
    from django.apps import apps

    return bool(apps.is_installed("django_assets") or "django_assets" in sys.modules)


def _django_environment() -> BaseEnvironment:
    from django.apps import apps
    from django_assets.env import DjangoResolver, get_env

    # Outside debug it would read the copies that collectstatic made, which may be old or missing.
    if apps.is_installed("django.contrib.staticfiles"):
        DjangoResolver.use_staticfiles = True
    return get_env()
