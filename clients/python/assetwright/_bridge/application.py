"""Finds an application's webassets environment, and the folders that it serves."""
from __future__ import annotations

import ast
import os
import re
import sys
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from webassets.env import BaseEnvironment


def load_environment(name: str) -> BaseEnvironment:
    """`name` is "django", or "module:name", where the name may be called, with literals."""
    if name == "django":
        return _django_environment()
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


def _django_environment() -> BaseEnvironment:
    if "DJANGO_SETTINGS_MODULE" not in os.environ and os.path.exists("manage.py"):
        with open("manage.py", encoding="utf-8") as source:
            default = re.search(r"""DJANGO_SETTINGS_MODULE["']\s*,\s*["']([\w.]+)""", source.read())
        if default:
            os.environ["DJANGO_SETTINGS_MODULE"] = default[1]
    import django

    django.setup()
    from django.apps import apps
    from django_assets.env import DjangoResolver, get_env

    # Outside debug it would read the copies that collectstatic made, which may be old or missing.
    if apps.is_installed("django.contrib.staticfiles"):
        from django.conf import settings

        DjangoResolver.use_staticfiles = True
        # Its own finder looks among those copies too.
        finders = settings.STATICFILES_FINDERS
        settings.STATICFILES_FINDERS = [each for each in finders if not each.startswith("django_assets.")]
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
        from django.contrib.staticfiles.finders import get_finders

        for storage in (each for finder in get_finders() for each in getattr(finder, "storages", {}).values()):
            prefix = getattr(storage, "prefix", None) or ""
            mapping[storage.location] = env.url + prefix
            load_path += [] if prefix else [storage.location]
    return load_path, mapping
