"""The child process through which the `assets` command asks an application for its bundles, and runs its filters.

Each request and each reply is one line of JSON.
"""
from __future__ import annotations

import json
import os
import sys
import traceback
from collections.abc import Mapping
from typing import TYPE_CHECKING

from .reads import Reads

if TYPE_CHECKING:
    from .filters import PythonFilter


def main() -> None:
    # The application gets neither end of the conversation, so it may print and may read what it likes.
    requests = os.fdopen(os.dup(0), encoding="utf-8")
    replies = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    reads = Reads()
    filters: Mapping[str, PythonFilter] = {}
    for line in requests:
        request = json.loads(line)
        reply: dict[str, object]
        try:
            if "environment" in request:
                from .application import describe_application

                value, filters = describe_application(request)
                reply = {"value": value}
            else:
                reply = {"value": filters[request["filter"]].run(**request["call"])}
        except BaseException as error:  # An application may call sys.exit() as it is imported.
            reply = {"error": _end_of_traceback(error)}
        replies.write(json.dumps({**reply, "reads": reads.take()}, default=str) + "\n")
        replies.flush()
    sys.stderr.flush()
    # A thread that the application started must not outlive the build.
    os._exit(0)


def _end_of_traceback(error: BaseException) -> str:
    own = os.path.dirname(__file__)
    frames = [each for each in traceback.extract_tb(error.__traceback__) if not each.filename.startswith((own, "<"))]
    frames = [each for each in frames if "importlib" not in each.filename]
    return "".join(traceback.format_list(frames[-3:]) + traceback.format_exception_only(type(error), error)).rstrip()
