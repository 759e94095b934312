"""What rendering finds out about {% compress %} blocks."""
from __future__ import annotations

from dataclasses import dataclass, field

# A template's file, and a line in it.
Place = tuple[str, int]


@dataclass
class Block:
    """Each rendering is kept with the first template that gave it.

    In an open rendering, what depends on the request is left as template code, and such a condition has all its
    branches. Its runs therefore serve any request. A plain one is the page of a request that brings nothing of its
    own, and its runs are longer.
    """

    open: dict[str, str] = field(default_factory=dict)
    plain: dict[str, str] = field(default_factory=dict)
    # Open renderings through an include, which may give the block its variables.
    included: dict[str, str] = field(default_factory=dict)
    # Whether the tag is another library's, which looks up no bundle.
    is_foreign: bool = False


class Found:
    def __init__(self) -> None:
        self.blocks: dict[Place, Block] = {}
        # The files that have tags, for the build to read as text.
        self.files: dict[str, None] = {}
        # The names of django-sekizai's blocks that some template compresses.
        self.compressed_names: set[str] = set()
        self._additions: dict[str, dict[Place, Block]] = {}
        self._failures: dict[Place, str] = {}

    def block_at(self, place: Place) -> Block:
        return self.blocks.setdefault(place, Block())

    def addition_at(self, name: str, place: Place) -> Block:
        """An {% addtoblock %} tag, which counts as a block if its name is compressed."""
        return self._additions.setdefault(name, {}).setdefault(place, Block())

    def add_failure(self, place: Place, error: BaseException) -> None:
        """The line is 0 for a whole template."""
        reason = f"{type(error).__name__}: {error}".splitlines()[0]
        self._failures.setdefault(place, reason[:300])

    def as_json(self) -> dict[str, object]:
        additions = [each for name in sorted(self.compressed_names) for each in self._additions.get(name, {}).items()]
        blocks = []
        for (file, line), block in [*self.blocks.items(), *additions]:
            judged = block.included or block.open
            others = [html for html in {**block.open, **block.plain} if html not in judged]
            renderings = [{"html": html, "template": template} for html, template in judged.items()]
            blocks.append(dict(file=file, line=line, open=renderings, others=others, isForeign=block.is_foreign))
        failures = [dict(file=file, line=line, reason=reason) for (file, line), reason in self._failures.items()]
        return {"blocks": blocks, "files": list(self.files), "failures": failures}
