"""Has Jinja2 render the {% compress %} blocks of its templates, and nothing else of the pages."""
from __future__ import annotations

from collections.abc import Callable, Mapping

from jinja2 import ChainableUndefined, Environment, Undefined, nodes
from jinja2.compiler import CodeGenerator
from jinja2.runtime import BlockReference, Macro
from jinja2.visitor import NodeTransformer

from ...compressor.contrib.jinja2ext import FILTER
from .found import Found, Place


class JinjaWalk:
    """Each template is rewritten to ask this object what to render, and is rendered open and then plain.

    `Block` describes the two. The public methods are the ones that a rewritten template calls.
    """

    def __init__(self, environment: Environment) -> None:
        self._found = Found()
        self._name = ""
        self._is_open = True
        self._blocks: list[Place] = []
        self._macros: list[object] = []
        self._environment = self._overlay_of(environment)

    def run(self, name: str, file: str, values: Mapping[str, object], found: Found) -> None:
        self._found = found
        self._name = name
        for self._is_open in (True, False):
            self._blocks = []
            try:
                self._environment.get_template(name).render(values)
            except Exception as error:
                self._found.add_failure(self._blocks[-1] if self._blocks else (file, 0), error)

    def enter(self, file: str, line: int) -> None:
        self._blocks.append((file, line))

    def leave(self, html: object, _mode: str) -> object:
        block = self._found.block_at(self._blocks.pop())
        (block.open if self._is_open else block.plain).setdefault(str(html), self._name)
        return html

    def is_inside(self) -> bool:
        return bool(self._blocks)

    def is_template_code(self, function: object) -> bool:
        return isinstance(function, (Macro, BlockReference))

    def takes_all_branches(self, *values: object) -> bool:
        return self._is_open and (not self._blocks or any(isinstance(value, Undefined) for value in values))

    def items_of(self, sequence: object, width: int) -> object:
        """An unknown sequence has one unknown item, which unpacks to `width` names."""
        if not self._is_open or not isinstance(sequence, Undefined):
            return sequence
        return [(sequence,) * width if width else sequence]

    def _call(self, function: object, arguments: list[object], call: Callable[[], object]) -> object:
        if getattr(function, "__self__", None) is self:
            return call()
        unknown = self._environment.undefined(name=f"{getattr(function, '__name__', 'call')}()")
        if isinstance(function, Undefined):
            return function
        if self.is_template_code(function):
            return unknown if function in self._macros else self._call_macro(function, call)
        if any(isinstance(each, Undefined) or (isinstance(each, str) and "{{" in each) for each in arguments):
            return unknown
        try:
            return call()
        except Exception as error:
            if self._blocks:
                self._found.add_failure(self._blocks[-1], error)
            return unknown

    def _call_macro(self, macro: object, call: Callable[[], object]) -> object:
        """Taking every branch would make a recursive macro endless."""
        self._macros.append(macro)
        try:
            return call()
        finally:
            self._macros.pop()

    def _overlay_of(self, environment: Environment) -> Environment:
        walk = self

        class Unknown(ChainableUndefined):
            def __str__(self) -> str:
                return f"{{{{ {self._undefined_name} }}}}" if walk._is_open else ""

            def __add__(self, other: object) -> Undefined:
                return self

            __radd__ = __add__

        class Generator(CodeGenerator):
            def visit_Template(self, node: nodes.Template, frame: None = None) -> None:
                rewritten = _Rewriter(self.filename or self.name).visit(node)
                super().visit_Template(rewritten.set_environment(self.environment), frame)

        base = environment.context_class

        def call(context: object, function: object, /, *args: object, **options: object) -> object:
            given = [*args, *options.values()]
            return walk._call(function, given, lambda: base.call(context, function, *args, **options))

        overlay = environment.overlay(undefined=Unknown, optimized=False, cache_size=-1, bytecode_cache=None)
        overlay.code_generator_class = Generator
        overlay.context_class = type(base.__name__, (base,), {"call": call})
        overlay.filters = {**environment.filters, FILTER: self.leave}
        overlay.assetwright_walk = self
        return overlay


def _ask(method: str, *arguments: nodes.Expr) -> nodes.Call:
    function = nodes.Getattr(nodes.EnvironmentAttribute("assetwright_walk"), method, "load")
    return nodes.Call(function, list(arguments), [], None, None)


def _when(test: nodes.Expr, body: list[nodes.Node], otherwise: list[nodes.Node], line: int) -> nodes.Node:
    return nodes.If(test, body, [], otherwise).set_lineno(line)


class _Rewriter(NodeTransformer):
    def __init__(self, file: str) -> None:
        self._file = file

    def visit_FilterBlock(self, node: nodes.FilterBlock) -> list[nodes.Node]:
        self.generic_visit(node)
        if node.filter.name != FILTER:
            return [node]
        enter = nodes.ExprStmt(_ask("enter", nodes.Const(self._file), nodes.Const(node.lineno)))
        return [enter.set_lineno(node.lineno), node]

    def visit_AssignBlock(self, node: nodes.AssignBlock) -> nodes.Node:
        """A block may print what this captures."""
        return node

    def visit_Output(self, node: nodes.Output) -> nodes.Node:
        """Outside a block, only macros and `super()` are called, since they may hold one."""
        calls = [each for each in node.nodes if isinstance(each, nodes.Call)]
        line = node.lineno
        outside = [_when(_ask("is_template_code", each.node), [nodes.Output([each])], [], line) for each in calls]
        return _when(_ask("is_inside"), [node], outside, line)

    def visit_For(self, node: nodes.For) -> nodes.Node:
        self.generic_visit(node)
        width = len(node.target.items) if isinstance(node.target, nodes.Tuple) else 0
        node.iter = _ask("items_of", node.iter, nodes.Const(width)).set_lineno(node.lineno)
        return node

    def visit_If(self, node: nodes.If) -> list[nodes.Node]:
        """Each branch becomes a condition of its own, so that all of them can be taken."""
        if node.find(nodes.Extends):
            return [node]
        branches = [(each.test, each.body) for each in (node, *node.elif_)] + [(nodes.Const(True), node.else_)]
        names = [name for test, _ in branches for name in nodes.List([test]).find_all(nodes.Name)]
        takes_all = _ask("takes_all_branches", *names)
        mark = _when(takes_all, [nodes.Output([nodes.TemplateData("{% if %}")])], [], node.lineno)
        rewritten = [mark]
        none_before: nodes.Expr = nodes.Const(True)
        for test, body in branches:
            is_taken = nodes.Or(takes_all, nodes.And(none_before, test))
            rewritten += [self.generic_visit(_when(is_taken, body, [], node.lineno)), mark]
            none_before = nodes.And(none_before, nodes.Not(test))
        return rewritten
