"""Starts a Django project, and asks it where its static files are."""
from __future__ import annotations

import glob
import os
import runpy
import sys
from contextlib import suppress
from importlib.util import find_spec
from unittest.mock import patch

SETTINGS_VARIABLE = "DJANGO_SETTINGS_MODULE"
OUR_COMPRESSOR = "assetwright.compressor"


class _CommandStarts(BaseException):
    pass


def start_django(is_survey: bool = False) -> None:
    import django

    _prepare_as_manage_py()
    from django.conf import settings

    if is_survey and "compressor" in settings.INSTALLED_APPS and not find_spec("compressor"):
        # django-compressor was uninstalled before `init` could say what to put in its place.
        settings.INSTALLED_APPS = [each for each in settings.INSTALLED_APPS if each != "compressor"]
        settings.INSTALLED_APPS += [] if OUR_COMPRESSOR in settings.INSTALLED_APPS else [OUR_COMPRESSOR]
    django.setup()
    # These look among the copies that collectstatic made, which may be old. Their packages may be gone, too.
    finders = settings.STATICFILES_FINDERS
    settings.STATICFILES_FINDERS = [each for each in finders if not each.startswith(("django_assets.", "compressor."))]


def _prepare_as_manage_py() -> None:
    """manage.py names the settings, and may extend the path or load a .env file. It is run up to its command."""
    from django.core.management import ManagementUtility

    given = os.environ.get(SETTINGS_VARIABLE)
    script = "manage.py" if os.path.exists("manage.py") else min(glob.glob("*/manage.py"), default="")
    if not script:
        return
    # Settings that were named may be another project's, which this folder must not hide.
    sys.path.insert(len(sys.path) if given else 0, os.path.dirname(os.path.abspath(script)))
    stop = patch.object(ManagementUtility, "execute", side_effect=_CommandStarts)
    with stop, patch.object(sys, "argv", [script, "check"]), suppress(_CommandStarts):
        try:
            runpy.run_path(script, run_name="__main__")
        except (Exception, SystemExit):
            if SETTINGS_VARIABLE not in os.environ:
                raise
    if given:
        os.environ[SETTINGS_VARIABLE] = given


def find_static_files(names: list[str]) -> dict[str, str]:
    from django.contrib.staticfiles.finders import find

    inside = [name for name in names if not os.path.isabs(name) and ".." not in name.split("/")]
    found = {name: find(name) for name in inside}
    return {name: os.path.abspath(path) for name, path in found.items() if path and os.path.isfile(path)}


def finder_folders() -> dict[str, str]:
    """The folders that the finders search, in order, each with the prefix of its names."""
    from django.contrib.staticfiles.finders import get_finders

    storages = []
    for finder in get_finders():
        if hasattr(finder, "storages"):
            storages += finder.storages.values()
        else:
            # collectstatic needs every finder to list its files, each with its storage.
            with suppress(Exception):
                storages += dict.fromkeys(storage for _, storage in finder.list([]))
    local = [each for each in storages if getattr(each, "location", None)]
    return {os.path.abspath(each.location): getattr(each, "prefix", None) or "" for each in local}


def served_folders(url: str) -> tuple[list[str], dict[str, str]]:
    """The folders that share one space of names, and the URL of each folder."""
    prefixes = finder_folders()
    load_path = [folder for folder, prefix in prefixes.items() if not prefix]
    return load_path, {folder: url + prefix for folder, prefix in prefixes.items()}


def own_static_folders() -> list[str]:
    """Those of STATICFILES_DIRS that have no prefix."""
    from django.conf import settings

    return [os.path.abspath(each) for each in settings.STATICFILES_DIRS if not isinstance(each, (list, tuple))]


def describe_places() -> dict[str, object]:
    """The outputs go to a folder that is collected, so that the development server finds them too."""
    from django.conf import settings

    directory = next(iter(own_static_folders()), settings.STATIC_ROOT)
    load_path, mapping = served_folders(str(settings.STATIC_URL))
    return {
        "directory": directory and str(directory),
        "url": settings.STATIC_URL,
        "loadPath": load_path,
        "urlMapping": mapping,
    }
