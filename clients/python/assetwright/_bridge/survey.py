"""Tells `assets init` where a Django project or a Flask app keeps its files."""
from __future__ import annotations

import os

from .application import import_named, uses_django_assets
from .django_project import finder_folders, own_static_folders, start_django


def survey(name: str) -> dict[str, object]:
    if name == "django":
        return _survey_django()
    # As under the flask command, an `app.run()` in the module then does nothing.
    os.environ["FLASK_RUN_FROM_CLI"] = "true"
    return _survey_flask(import_named(name))


def _survey_django() -> dict[str, object]:
    start_django(is_survey=True)
    from django.apps import apps
    from django.conf import settings

    from ..django._static import hashes_names, storage_name, whitenoise_middleware
    from .blocks.listing import django_engines, template_folders

    jinja = [each for each in settings.TEMPLATES if "jinja" in each["BACKEND"].lower()]
    return {
        "directories": own_static_folders(),
        "staticFolders": list(finder_folders().items()),
        "templateFolders": [folder for engine in django_engines() for folder in template_folders(engine)],
        "url": settings.STATIC_URL,
        "django": {
            "staticRoot": settings.STATIC_ROOT and os.path.abspath(settings.STATIC_ROOT),
            "hasCompressor": apps.is_installed("compressor") or apps.is_installed("assetwright.compressor"),
            "hasDjangoAssets": uses_django_assets(),
            "hasJinja": bool(jinja),
            "hasSekizai": apps.is_installed("sekizai"),
            "hasWhiteNoise": bool(whitenoise_middleware()),
            "hasImmutableTest": hasattr(settings, "WHITENOISE_IMMUTABLE_FILE_TEST"),
            "hashingStorage": storage_name() if hashes_names() else None,
            "compressorStorage": getattr(settings, "COMPRESS_STORAGE", None),
        },
    }


def _survey_flask(app: object) -> dict[str, object]:
    owners = [app, *getattr(app, "blueprints").values()]
    with_templates = [each for each in owners if getattr(each, "template_folder")]
    folders = [os.path.join(getattr(each, "root_path"), getattr(each, "template_folder")) for each in with_templates]
    static = getattr(app, "static_folder")
    return {
        "directories": [os.path.abspath(static)] if static else [],
        "staticFolders": [(os.path.abspath(static), "")] if static else [],
        "templateFolders": [os.path.abspath(folder) for folder in folders],
        "url": getattr(app, "static_url_path"),
    }
