"""Runs a webassets filter as webassets would."""
from __future__ import annotations

import hashlib
import os
import re
from io import StringIO
from typing import TypedDict

from webassets.bundle import ContextWrapper
from webassets.filter import Filter
from webassets.merge import MemoryHunk

STAGES = ("open", "input", "concat", "output")


class Call(TypedDict):
    stage: str
    text: str
    path: str
    parts: list[tuple[str, str]]


class PythonFilter:
    def __init__(
        self,
        used: Filter,
        ctx: ContextWrapper,
        output: str | None,
        directory: str | None,
        written: dict[tuple[str | None, str], str],
    ) -> None:
        self._filter = used
        self._ctx = ctx
        self._written = written
        self._output = {"output": output, "output_path": output and os.path.join(directory or ".", output)}
        self._function = getattr(used, "callable", None)
        # Equal for the filters that would do the same, in any run and any folder.
        config = dict(ctx._overwrites.config._dict)
        self._kind = _digest([type(used).__qualname__, _state(used), _state(self._function)])
        self.key = _digest([self._kind, config, output])

    def traits(self) -> dict[str, object]:
        used = self._filter
        return {
            "name": used.name or getattr(self._function, "__name__", None) or type(used).__name__,
            "stages": [stage for stage in STAGES if getattr(used, stage, None)],
            "maxDebugLevel": True if used.max_debug_level is None else used.max_debug_level,
            "kind": self._kind,
        }

    def run(self, stage: str, text: str, path: str, parts: list[tuple[str, str]]) -> str:
        self._filter.set_context(self._ctx)
        self._filter.setup()
        out = StringIO()
        method = getattr(self._filter, stage)
        if stage == "open":
            method(out, path, source=self._source(path)["source"], **self._output)
        elif stage == "concat":
            method(out, [(MemoryHunk(part), self._source(source)) for part, source in parts], **self._output)
        else:
            method(StringIO(text), out, **self._output, **(self._source(path) if stage == "input" else {}))
        return out.getvalue()

    def _source(self, path: str) -> dict[str, str]:
        name = self._written.get((self._output["output"], path)) or self._written.get((None, path)) or path
        return {"source": name, "source_path": path}


def _digest(facts: object) -> str:
    text = re.sub(r" at 0x[0-9a-f]+", "", repr(facts)).replace(os.getcwd(), "")
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _state(thing: object) -> object:
    """What an instance was given, or what a function closes over. It may come from where no read can be seen."""
    code = getattr(thing, "__code__", None)
    if code is None:
        fields = getattr(thing, "__dict__", {}).items()
        return sorted((name, repr(value)) for name, value in fields if name not in ("ctx", "_options"))
    scope = getattr(thing, "__globals__")
    named = [scope[name] for name in code.co_names if isinstance(scope.get(name), (str, int, float, tuple, list, dict))]
    cells = [cell.cell_contents for cell in getattr(thing, "__closure__") or ()]
    return [code.co_name, code.co_firstlineno, code.co_consts, getattr(thing, "__defaults__"), cells, named]
