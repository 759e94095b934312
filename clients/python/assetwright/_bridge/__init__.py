"""The child process through which the `assets` command asks an application for its bundles, and runs its filters.

Each request and each reply is one line of JSON.
"""
from __future__ import annotations

import json
import os
import sys
import traceback

from .reads import Reads


def main() -> None:
    # The application gets neither end of the conversation, so it may print and may read what it likes.
    requests = os.fdopen(os.dup(0), encoding="utf-8")
    replies = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    reads = Reads()
    application = None
    for line in requests:
        request = json.loads(line)
        reply: dict[str, object]
        try:
            if application is None:
                from .application import load_environment

                env = load_environment(request["environment"])
                from .describe import Description

                application = Description(env, request["known"], request["filters"])
                reply = {"value": application.describe(request["tags"])}
            else:
                reply = {"value": application.filters[request["filter"]].run(**request["call"])}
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
