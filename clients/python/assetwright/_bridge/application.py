"""Finds an application's webassets environment, and the folders that it serves."""
from __future__ import annotations

import ast
import os
import re
import sys
from importlib import import_module
from typing import TYPE_CHECKING, TypedDict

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
    # The static files that {% compress %} blocks name.
    staticNames: list[str]


def describe_application(request: Request) -> tuple[dict[str, object], dict[str, PythonFilter]]:
    is_django = request["environment"] == "django"
    if is_django:
        _set_up_django()
    from_django = _django_files(request["staticNames"]) if is_django else {}
    if is_django and not _uses_django_assets():
        return {**_django_settings(), **from_django}, {}
    env = _django_environment() if is_django else load_environment(request["environment"])
    from .describe import Description

    description = Description(env, request["known"], request["filters"])
    return {**description.describe(request["tags"]), **from_django}, description.filters


def load_environment(name: str) -> BaseEnvironment:
    """`name` is "module:name", where the name may be called, with literals."""
    module, _, expression = name.partition(":")
    call = ast.parse(expression or "app", mode="eval").body
    found = import_module(module)
    for attribute in ast.unparse(call.func if isinstance(call, ast.Call) else call).split("."):
        found = getattr(found, attribute)
    if isinstance(call, ast.Call):
        keywords = {str(each.arg): ast.literal_eval(each.value) for each in call.keywords}
        found = getattr(found, "__call__")(*map(ast.literal_eval, call.args), **keywords)
    app = found if hasattr(found, "jinja_env") else getattr(found, "app", None)
    if hasattr(app, "test_request_context"):
        getattr(app, "test_request_context")().push()
    env = getattr(getattr(found, "jinja_env", found), "assets_environment", found)
    if not hasattr(env, "_named_bundles"):
        hint = f'; to call it, write "{name}()"' if callable(found) and app is None else ""
        raise TypeError(f"{name} is neither a webassets Environment nor a Flask app that has one{hint}")
    return env


def _set_up_django() -> None:
    if "DJANGO_SETTINGS_MODULE" not in os.environ and os.path.exists("manage.py"):
        with open("manage.py", encoding="utf-8") as source:
            default = re.search(r"""DJANGO_SETTINGS_MODULE["']\s*,\s*["']([\w.]+)""", source.read())
        if default:
            os.environ["DJANGO_SETTINGS_MODULE"] = default[1]
    import django

    django.setup()
    from django.conf import settings

    # These look among the copies that collectstatic made, which may be old. Their packages may be gone, too.
    finders = settings.STATICFILES_FINDERS
    settings.STATICFILES_FINDERS = [each for each in finders if not each.startswith(("django_assets.", "compressor."))]


def _uses_django_assets() -> bool:
    from django.apps import apps

    return bool(apps.is_installed("django_assets") or "django_assets" in sys.modules)


def _django_files(names: list[str]) -> dict[str, object]:
    from django.conf import settings
    from django.contrib.staticfiles.finders import find

    found = {name: find(name) for name in names if not os.path.isabs(name) and ".." not in name.split("/")}
    root = settings.STATIC_ROOT
    return {"staticFiles": {name: path for name, path in found.items() if path}, "staticRoot": root and str(root)}


def _django_settings() -> dict[str, object]:
    """The outputs go to a folder that is collected, so that the development server finds them too."""
    from django.conf import settings

    folders = [each for each in settings.STATICFILES_DIRS if not isinstance(each, (list, tuple))]
    directory = next(iter(folders), settings.STATIC_ROOT)
    load_path, mapping = _django_folders(str(settings.STATIC_URL))
    places = {"directory": directory and str(directory), "url": settings.STATIC_URL, "loadPath": load_path}
    return {**places, "urlMapping": mapping, "bundles": {}, "filters": {}, "installed": [], "warnings": []}


def _django_folders(url: str) -> tuple[list[str], dict[str, str]]:
    from django.contrib.staticfiles.finders import get_finders

    storages = [each for finder in get_finders() for each in getattr(finder, "storages", {}).values()]
    prefixes = {str(each.location): getattr(each, "prefix", None) or "" for each in storages}
    load_path = [folder for folder, prefix in prefixes.items() if not prefix]
    return load_path, {folder: url + prefix for folder, prefix in prefixes.items()}


def _django_environment() -> BaseEnvironment:
    from django.apps import apps
    from django_assets.env import DjangoResolver, get_env

    # Outside debug it would read the copies that collectstatic made, which may be old or missing.
    if apps.is_installed("django.contrib.staticfiles"):
        DjangoResolver.use_staticfiles = True
    return get_env()


def served_folders(env: BaseEnvironment) -> tuple[list[str], dict[str, str]]:
    """The folders that share one space of names, and the URL of each folder that is served."""
    load_path = [os.path.abspath(folder) for folder in env.load_path or []]
    mapping = {os.path.abspath(folder): url for folder, url in (env.url_mapping or {}).items()}
    if "flask" in sys.modules and sys.modules["flask"].has_app_context():
        app = sys.modules["flask"].current_app
        for rule in app.url_map.iter_rules():
            name, _, view = rule.endpoint.rpartition(".")
            folder = getattr(app.blueprints.get(name) if name else app, "static_folder", None)
            if view == "static" and folder:
                mapping[folder] = rule.rule.partition("/<")[0]
    if getattr(env.resolver, "use_staticfiles", False):
        found, urls = _django_folders(env.url)
        load_path += found
        mapping.update(urls)
    return load_path, mapping
