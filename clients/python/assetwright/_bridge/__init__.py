"""The child process through which the `assets` command asks an application for its bundles, and runs its filters.

Each request and each reply is one line of JSON.
"""
from __future__ import annotations

import json
import os
import sys
import traceback
from typing import TYPE_CHECKING, TypedDict

from .reads import Reads

if TYPE_CHECKING:
    from .application import Request
    from .filters import Call, PythonFilter


class Question(TypedDict, total=False):
    """Each request has one of these keys, and `filter` comes with `call`."""

    application: Request
    blocks: bool
    staticNames: list[str]
    survey: str
    filter: str
    call: Call


def main() -> None:
    # The application gets neither end of the conversation, so it may print and may read what it likes.
    requests = os.fdopen(os.dup(0), encoding="utf-8")
    replies = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    reads = Reads()
    filters: dict[str, PythonFilter] = {}
    for line in requests:
        request = json.loads(line)
        reply: dict[str, object]
        try:
            reply = {"value": _answer(request, filters)}
        except BaseException as error:  # An application may call sys.exit() as it is imported.
            reply = {"error": _end_of_traceback(error)}
        replies.write(json.dumps({**reply, "reads": reads.take()}, default=str) + "\n")
        replies.flush()
    sys.stderr.flush()
    # A thread that the application started must not outlive the build.
    os._exit(0)


def _answer(question: Question, filters: dict[str, PythonFilter]) -> object:
    """Each answer's code is imported when it is asked for, since it needs a framework that others do without."""
    if "application" in question:
        from .application import describe_application

        described, own_filters = describe_application(question["application"])
        filters.update(own_filters)
        return described
    if "blocks" in question:
        from django.apps import apps

        if not apps.is_installed("assetwright.compressor"):
            return False
        from .blocks import render_blocks

        return render_blocks()
    if "staticNames" in question:
        from .django_project import find_static_files

        return find_static_files(question["staticNames"])
    if "survey" in question:
        from .survey import survey

        return survey(question["survey"])
    return filters[question["filter"]].run(**question["call"])


def _end_of_traceback(error: BaseException) -> str:
    own = os.path.dirname(__file__)
    frames = [each for each in traceback.extract_tb(error.__traceback__) if not each.filename.startswith((own, "<"))]
    frames = [each for each in frames if "importlib" not in each.filename and "runpy" not in each.filename]
    return "".join(traceback.format_list(frames[-3:]) + traceback.format_exception_only(type(error), error)).rstrip()
