"""Writes a live environment's bundles as a config would."""
from __future__ import annotations

import glob
import os
import sys
from typing import TypedDict

from webassets import Bundle
from webassets.bundle import ContextWrapper, wrap
from webassets.env import BaseEnvironment
from webassets.filter import Filter
from webassets.utils import is_url

from .._webassets_names import names_of
from .django_project import served_folders
from .filters import PythonFilter

# Overriding one of these changes how webassets builds a bundle.
_BUILD_METHODS = ("build", "_build", "_merge_and_apply", "iterbuild", "resolve_contents", "resolve_depends", "_urls")


class Tag(TypedDict, total=False):
    contents: list[str]
    output: str
    filters: object
    debug: object
    depends: object


class Description:
    def __init__(self, env: BaseEnvironment, known: list[str], native: dict[str, list[str]]) -> None:
        """`known` are the config's own bundles. `native` has the config keys of each built-in filter."""
        self._env = env
        self._known = known
        self._native = native
        self._names = {id(bundle): name for name, bundle in reversed(env._named_bundles.items())}
        self._open: set[int] = set()
        self._warnings: dict[str, str] = {}
        # Each source's name as its bundle wrote it, by its output and its path.
        self._written: dict[tuple[str | None, str], str] = {}
        self.filters: dict[str, PythonFilter] = {}

    def describe(self, tags: dict[str, Tag]) -> dict[str, object]:
        env = self._env
        bundles: dict[str, object] = {}
        for name, bundle in env._named_bundles.items():
            first = self._names[id(bundle)]
            bundles[name] = self._bundle(bundle, env, None) if first == name else {"contents": [first]}
        for bundle in env._anon_bundles:
            bundles.setdefault(names_of(bundle, env)[0], self._bundle(bundle, env, None))
        for name, tag in tags.items():
            options = {key: value for key, value in tag.items() if key != "contents"}
            contents = [env[item] if item in env else item for item in tag["contents"]]
            if options or not all(item in env or item in self._known for item in tag["contents"]):
                bundles.setdefault(name, self._bundle(Bundle(*contents, **options), env, None))
        load_path, url_mapping = _folders_of(env)
        return {
            "bundles": bundles,
            "directory": self._setting("directory"),
            "url": self._setting("url"),
            "loadPath": load_path,
            "urlMapping": url_mapping,
            "warnings": list(self._warnings.items()),
            "filters": {key: each.traits() for key, each in self.filters.items()},
            "installed": [sys.version, *_installed_packages()],
        }

    def _setting(self, name: str) -> str | None:
        try:
            value = getattr(self._env, name)
        except (OSError, KeyError):
            return None
        return None if value is None else str(value)

    def _bundle(self, bundle: Bundle, outer: ContextWrapper, output: str | None) -> dict[str, object]:
        if id(bundle) in self._open:
            raise ValueError(f"{bundle!r:.200} contains itself")
        self._open.add(id(bundle))
        self._check_class(bundle)
        ctx = wrap(outer, bundle)
        output = bundle.output or output
        config: dict[str, object] = {}
        described = {
            "contents": [each for item in bundle.contents for each in self._items(item, ctx, output)],
            "output": bundle.output and self._output(os.fspath(bundle.output)),
            "filters": [self._filter(each, ctx, output, config) for each in bundle.filters],
            "depends": [path for item in bundle.depends or [] for path in _resolve(item, ctx)],
            "debug": bundle.debug,
            "extra": bundle._extra,
            "config": config,
        }
        self._open.remove(id(bundle))
        return described

    def _check_class(self, bundle: Bundle) -> None:
        own = [each for each in type(bundle).__mro__ if issubclass(each, Bundle) and each is not Bundle]
        methods = [name for name in _BUILD_METHODS if any(name in vars(each) for each in own)]
        if methods:
            message = f"{type(bundle).__name__} overrides {', '.join(methods)}, but is built as a plain Bundle"
            self._warnings[message] = "Move what it changes into a filter, which is run."

    def _output(self, output: str) -> str:
        """Every output goes to the one directory, also a blueprint's, or one that webassets would write outside."""
        if os.path.isabs(output):
            output = os.path.relpath(output, self._setting("directory") or ".")
        return "/".join(part for part in os.path.normpath(output).split(os.sep) if part != "..")

    def _items(self, item: object, ctx: ContextWrapper, output: str | None) -> list[object]:
        if isinstance(item, Bundle):
            return [self._names.get(id(item)) or self._bundle(item, ctx, output)]
        if isinstance(item, (list, tuple)):
            return [[str(each) for each in item]]
        name = str(item)
        if name in self._known or is_url(name):
            return [name]
        paths = _resolve(name, ctx)
        self._written.update(((each, path), name) for path in paths for each in (output, None))
        return [{"match": path} if glob.has_magic(name) and path != name else path for path in paths]

    def _filter(self, used: Filter, ctx: ContextWrapper, output: str | None, config: dict[str, object]) -> object:
        replace = getattr(used, "replace", None) if used.name == "cssrewrite" else None
        is_stock = type(used).__module__.startswith("webassets.filter.")
        # These two differ from program to program, so one that the project names is run.
        program = f"{used.name}_BIN".upper()
        is_named = used.name in ("postcss", "typescript") and (ctx.get(program) or os.environ.get(program))
        if used.name not in self._native or not is_stock or is_named or callable(replace):
            wrapped = PythonFilter(used, ctx, output, self._setting("directory"), self._written)
            self.filters.setdefault(wrapped.key, wrapped)
            return {"python": wrapped.key}
        own = {key: getattr(used, attribute) for attribute, (_, key, _) in used._options.items()}
        for key in self._native[used.name]:
            values = (own.get(key), ctx.get(key), _from_environment(key))
            config.update({key: value for value in reversed(values) if value is not None})
        return {"name": "cssrewrite", "replace": dict(replace)} if replace else used.name


def _from_environment(key: str) -> object:
    value = os.environ.get(key)
    if value is None or not key.endswith(("PATHS", "INCLUDES", "BROWSERS", "ARGS")):
        return {"true": True, "false": False}.get(str(value).lower(), value)
    return [each.strip() for each in value.split(",")]


def _resolve(item: str, ctx: ContextWrapper) -> list[str]:
    """What is not found is passed on as it is written, so that only its own bundle fails."""
    try:
        found = ctx.resolver.resolve_source(ctx, item)
    except OSError:
        found = []
    return [os.path.abspath(path) for path in (found if isinstance(found, list) else [found])] or [item]


def _installed_packages() -> list[str]:
    folders = [folder for folder in sys.path if folder.endswith("-packages") and os.path.isdir(folder)]
    return sorted(name for folder in folders for name in os.listdir(folder) if name.endswith("-info"))


def _folders_of(env: BaseEnvironment) -> tuple[list[str], dict[str, str]]:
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
        found, urls = served_folders(env.url)
        load_path += found
        mapping.update(urls)
    return load_path, mapping
