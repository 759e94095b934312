"""Has Django render the {% compress %} blocks of one template, and nothing else of the page."""
from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import copy
from functools import lru_cache
from unittest.mock import patch

from django.template import Context, Engine, Node, NodeList
from django.template.base import TextNode, Token, VariableNode
from django.template.defaulttags import ForNode, IfNode, WithNode
from django.template.library import InclusionNode
from django.template.loader_tags import BlockNode, ExtendsNode, IncludeNode

from ...compressor.templatetags.compress import CompressNode
from .django_context import Lookups, OfflineContext
from .found import Block, Found, Place

Visit = Callable[[Node, Context], str]

_SEKIZAI_PROCESSOR = "assetwright.compressor.contrib.sekizai.compress"
_render: Visit = Node.render_annotated


class DjangoWalk:
    """Django renders each node through one method. The walk takes its place, in one of three ways at a time.

    Outside a block, only the nodes that decide where blocks are and what they see are rendered. Inside, the block is
    rendered twice: open and plain, as `Block` describes.
    """

    def __init__(self, engine: Engine, name: str, found: Found) -> None:
        self._engine = engine
        self._name = name
        self._found = found
        self._lookups = Lookups()
        self._visit: Visit = self._visit_outside
        self._visits = 0
        # The missed lookups that some node has already been judged by.
        self._judged = 0
        # The nodes that the walk is in. Taking every branch would make a recursive include endless.
        self._entered: list[Node] = []
        # What django-sekizai's {% addtoblock %} tags added to each name, and where each name is printed.
        self._added: dict[str, dict[str, None]] = {}
        self._printed: dict[str, Place] = {}

    def run(self, file: str, values: Mapping[str, object]) -> None:
        def render(node: Node, context: Context) -> str:
            return _render(node, context) if isinstance(node, TextNode) else self._visit(node, context)

        try:
            with patch.object(Node, "render_annotated", render):
                self._engine.get_template(self._name).render(OfflineContext(values, self._engine, self._lookups))
        except Exception as error:
            self._found.add_failure((file, 0), error)
        for name, place in self._printed.items():
            self._found.compressed_names.add(name)
            self._found.block_at(place).plain.setdefault("\n".join(self._added.get(name, {})), self._name)

    def _visit_outside(self, node: Node, context: Context) -> str:
        words = _words_of(node)
        if node in self._entered:
            return ""
        with self._inside(node):
            if isinstance(node, CompressNode):
                self._render_into(self._found.block_at(_place_of(node)), node, context)
            elif words[0] == "compress":
                self._found.block_at(_place_of(node)).is_foreign = True
            elif words[0] == "addtoblock" and len(words) > 1:
                html = self._render_into(self._found.block_at(_place_of(node), words[1]), node, context)
                self._added.setdefault(words[1], {})[html] = None
            elif _shapes_page(node, context):
                self._render_or_descend(node, context)
            else:
                if words[0] == "render_block" and _SEKIZAI_PROCESSOR in words:
                    self._printed[words[1]] = _place_of(node)
                elif words[-2:-1] == ["as"]:
                    context[words[-1]] = self._assigned_later(node, words[-1], context)
                _render_children(node, context)
        return ""

    def _render_or_descend(self, node: Node, context: Context) -> None:
        try:
            _render(node, context)
        except Exception as error:
            if isinstance(node, ExtendsNode):
                self._found.add_failure((_place_of(node)[0], 0), error)
            _render_children(node, context)

    def _assigned_later(self, node: Node, name: str, context: Context) -> Callable[[], object]:
        """Templates call a variable that is a function, so the tag runs only if a block reads what it assigns."""
        own = copy(context)
        own.push(own.flatten())

        def value() -> object:
            with self._visiting(_render):
                _render(node, own)
            return own[name]

        return value

    def _render_into(self, block: Block, node: Node, context: Context) -> str:
        """Gives the plain rendering."""
        is_included = any(isinstance(each, IncludeNode) for each in self._entered)
        with self._visiting(self._visit_open), context.push():
            (block.included if is_included else block.open).setdefault(node.nodelist.render(context), self._name)
        try:
            with self._visiting(self._visit_plain), context.push():
                html = str(node.nodelist.render(context))
        except Exception as error:
            self._found.add_failure(_place_of(node), error)
            return ""
        block.plain.setdefault(html, self._name)
        return html

    def _visit_plain(self, node: Node, context: Context) -> str:
        return str(node.nodelist.render(context)) if isinstance(node, CompressNode) else _render(node, context)

    def _visit_open(self, node: Node, context: Context) -> str:
        self._visits += 1
        unjudged = self._lookups.missed - self._judged
        try:
            return self._render_open(node, context)
        finally:
            self._judged = self._lookups.missed - unjudged

    def _render_open(self, node: Node, context: Context) -> str:
        if self._depends_on_request(node, context):
            return self._as_code(node, context)
        visits, unjudged = self._visits, self._lookups.missed - self._judged
        try:
            html = self._visit_plain(node, context)
        except Exception:
            return self._as_code(node, context)
        # A node with others inside it has left each of their unknowns as code already. An inclusion tag's function
        # hides its unknowns from them.
        answers_for_itself = self._visits == visits or isinstance(node, InclusionNode)
        has_missed = self._lookups.missed - self._judged > unjudged
        return self._as_code(node, context) if answers_for_itself and has_missed else html

    def _depends_on_request(self, node: Node, context: Context) -> bool:
        missed, uncertain = self._lookups.missed, self._lookups.uncertain
        if isinstance(node, ForNode):
            _sequence_of(node, context)
            return self._lookups.missed > missed
        for condition, _ in getattr(node, "conditions_nodelists", []):
            with suppress(Exception):
                if condition is not None and condition.eval(context):
                    break
        return self._lookups.uncertain > uncertain

    def _as_code(self, node: Node, context: Context) -> str:
        code = node.token.contents
        if isinstance(node, VariableNode):
            return f"{{{{ {code} }}}}"
        if node in self._entered:
            return ""
        with self._inside(node):
            branches = [nodelist.render(context) + "{% end %}" for nodelist in _children_of(node)]
        return f"{{% {code} %}}" + "".join(branches)

    @contextmanager
    def _visiting(self, visit: Visit) -> Iterator[None]:
        outer, self._visit = self._visit, visit
        try:
            yield
        finally:
            self._visit = outer

    @contextmanager
    def _inside(self, node: Node) -> Iterator[None]:
        self._entered.append(node)
        try:
            yield
        finally:
            self._entered.pop()


def _place_of(node: Node) -> Place:
    return str(node.origin.name), node.token.lineno


def _words_of(node: Node) -> list[str]:
    """The name and the arguments of a tag, without quotes."""
    token = None if isinstance(node, VariableNode) else getattr(node, "token", None)
    return _split(token) if token else [""]


@lru_cache(maxsize=None)
def _split(token: Token) -> list[str]:
    """The tags of a base template are visited again for each child, and Django's split is slow."""
    return [word.strip("\"'") for word in token.split_contents()]


def _shapes_page(node: Node, context: Context) -> bool:
    if isinstance(node, VariableNode):
        return bool(re.match(r"block\.super\b", node.filter_expression.token))
    if isinstance(node, ForNode):
        sequence = _sequence_of(node, context)
        return isinstance(sequence, (list, tuple, str)) and len(sequence) > 0
    return isinstance(node, (ExtendsNode, BlockNode, IncludeNode, WithNode))


def _sequence_of(node: ForNode, context: Context) -> object:
    try:
        return node.sequence.resolve(context, ignore_failures=True)
    except Exception:
        return None


def _children_of(node: Node) -> list[NodeList]:
    if isinstance(node, IfNode):
        return [nodelist for _, nodelist in node.conditions_nodelists]
    return [getattr(node, name) for name in node.child_nodelists if getattr(node, name, None)]


def _render_children(node: Node, context: Context) -> None:
    for nodelist in _children_of(node):
        NodeList(nodelist).render(context)
