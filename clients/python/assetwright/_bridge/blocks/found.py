"""What rendering finds out about {% compress %} blocks."""
from __future__ import annotations

import re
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
    # For django-sekizai's {% addtoblock %}, the name that it adds to. It is a block only if that name is compressed.
    adds_to: str | None = None


class Found:
    def __init__(self) -> None:
        self.blocks: dict[Place, Block] = {}
        # The files that have tags, for the build to read as text.
        self.files: dict[str, None] = {}
        # The names that some {% render_block %} compresses.
        self.compressed_names: set[str] = set()
        self._failures: dict[Place, str] = {}

    def block_at(self, place: Place, adds_to: str | None = None) -> Block:
        return self.blocks.setdefault(place, Block(adds_to=adds_to))

    def add_failure(self, place: Place, error: BaseException) -> None:
        """The line is 0 for a whole template."""
        reason = f"{type(error).__name__}: {error}".splitlines()[0]
        self._failures.setdefault(place, reason[:300])

    def add(self, other: Found) -> None:
        for place, theirs in other.blocks.items():
            block = self.block_at(place, theirs.adds_to)
            block.open = {**theirs.open, **block.open}
            block.plain = {**theirs.plain, **block.plain}
            block.included = {**theirs.included, **block.included}
            block.is_foreign |= theirs.is_foreign
        self.compressed_names |= other.compressed_names
        self._failures = {**other._failures, **self._failures}

    def add_as_plain(self, other: Found) -> None:
        """For renderings that no page may ever have, whose files need not exist."""
        for place, theirs in other.blocks.items():
            self.block_at(place, theirs.adds_to).plain.update({**theirs.open, **theirs.included, **theirs.plain})

    def urls(self) -> list[str]:
        renderings = [html for block in self.blocks.values() for html in (*block.open, *block.included)]
        return re.findall(r"""(?:src|href)\s*=\s*["']?[^\s>]*""", " ".join(renderings))

    def as_json(self) -> dict[str, object]:
        blocks = []
        for (file, line), block in self.blocks.items():
            if block.adds_to is not None and block.adds_to not in self.compressed_names:
                continue
            judged = block.included or block.open
            others = [html for html in {**block.open, **block.plain} if html not in judged]
            renderings = [{"html": html, "template": template} for html, template in judged.items()]
            blocks.append(dict(file=file, line=line, open=renderings, others=others, isForeign=block.is_foreign))
        failures = [dict(file=file, line=line, reason=reason) for (file, line), reason in self._failures.items()]
        return {"blocks": blocks, "files": list(self.files), "failures": failures}
