"""Takes out of a module what a board never uses: docstrings, types, and code for CPython."""

import ast
from typing import Any

NATIVE = "trigpoint_core.native"
_CASTS = ("ptr8", "ptr32")

Function = ast.FunctionDef | ast.AsyncFunctionDef


def is_machine_code(function: Function) -> bool:
    return any(ast.unparse(each).startswith("micropython.") for each in function.decorator_list)


class Simplifier(ast.NodeTransformer):
    """``declared`` collects the names that the module defines with ``const``.

    Without ``machine_code``, viper functions become their plain twins.
    """

    def __init__(self, machine_code: bool) -> None:
        self.declared: set[str] = set()
        self._machine_code = machine_code
        self._in_machine_code = False
        self._hints: set[str] = set()  # what the module imports from trigpoint_core.native

    def generic_visit(self, node: ast.AST) -> ast.AST:
        had_finally = bool(getattr(node, "finalbody", None))
        super().generic_visit(node)
        for field in ("body", "finalbody") if had_finally else ("body",):
            if getattr(node, field, None) == [] and not isinstance(node, ast.Module):
                setattr(node, field, [ast.copy_location(ast.Pass(), node)])
        return node

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        if node.module == NATIVE:
            self._hints |= {alias.name for alias in node.names}
            return None
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        match node:
            case ast.Assign(targets=[ast.Name(id="TYPE_CHECKING" | "IS_BUNDLED" | "__all__")]):
                return None
            case ast.Assign(targets=[ast.Name(id=name)], value=ast.Call(func=ast.Name(id="const"))):
                self.declared.add(name)
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        if node.value is None:
            return None
        return self.visit_Assign(ast.copy_location(ast.Assign([node.target], node.value), node))

    def visit_Name(self, node: ast.Name) -> ast.AST:
        known = {"TYPE_CHECKING": False, "IS_BUNDLED": True}
        return ast.Constant(known[node.id]) if node.id in known else node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match self.generic_visit(node):
            case ast.Call(func=ast.Name(id=hint), args=[value]) if hint in self._hints:
                if hint == "const" or (hint in _CASTS and not self._in_machine_code):
                    return value
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        match node:
            case ast.Compare(
                left=ast.Attribute(attr="name") as left,
                ops=[ast.Eq() | ast.NotEq() as test],
                comparators=[ast.Constant(value="micropython")],
            ) if ast.unparse(left) == "sys.implementation.name":
                return ast.Constant(isinstance(test, ast.Eq))
        return self.generic_visit(node)

    def visit_If(self, node: ast.If) -> Any:
        self.generic_visit(node)
        truth = _truth(node.test)
        return node if truth is None else node.body if truth else node.orelse

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        self.generic_visit(node)
        truth = _truth(node.test)
        return node if truth is None else node.body if truth else node.orelse

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        """As MicroPython does it. Newer CPythons write f-strings in ways that it cannot read."""
        values: list[ast.expr] = []

        def template(text: ast.expr) -> str:
            if isinstance(text, ast.JoinedStr):
                return "".join(map(template, text.values))
            if isinstance(text, ast.FormattedValue):
                values.append(self.visit(text.value))
                conversion = f"!{chr(text.conversion)}" if text.conversion > 0 else ""
                style = f":{template(text.format_spec)}" if text.format_spec else ""
                return f"{{{conversion}{style}}}"
            assert isinstance(text, ast.Constant)
            return str(text.value).replace("{", "{{").replace("}", "}}")

        method = ast.Attribute(ast.Constant(template(node)), "format", ast.Load())
        return ast.Call(method, values, [])

    def visit_FunctionDef(self, node: Function) -> ast.AST:
        outer = self._in_machine_code
        self._in_machine_code = self._machine_code and is_machine_code(node)
        if not self._in_machine_code:
            node.returns = None
            node.decorator_list = [
                each for each in node.decorator_list if "micropython." not in ast.unparse(each)
            ]
        self.generic_visit(node)
        shorten_viper_conditions(node)
        self._in_machine_code = outer
        return node

    visit_AsyncFunctionDef = visit_FunctionDef

    def visit_arg(self, node: ast.arg) -> ast.AST:
        if not self._in_machine_code:
            node.annotation = None
        return node


def shorten_viper_conditions(function: Function) -> None:
    """Rewrite the conditions of a viper function in place. Any other function stays as it is."""
    if any(ast.unparse(each) == "micropython.viper" for each in function.decorator_list):
        for inner in ast.walk(function):
            if isinstance(inner, ast.If | ast.IfExp | ast.While):
                inner.test = _without_comparisons(inner.test)


def _without_comparisons(test: ast.expr) -> ast.expr:
    """A viper condition whose tests of equality and of sign are tests of an integer for zero.

    A comparison first makes a bool, which takes a Cortex-M0 five more instructions.
    """
    match test:
        case ast.BoolOp(op=operator, values=values):
            return ast.BoolOp(operator, list(map(_without_comparisons, values)))
        case ast.Compare(left, [ast.Lt() | ast.GtE() as kind], [ast.Constant(0)]):
            integer: ast.expr = ast.BinOp(left, ast.RShift(), ast.Constant(31))
        case ast.Compare(left, [ast.NotEq() | ast.Eq() as kind], [ast.Constant(0)]):
            integer = left
        case ast.Compare(left, [ast.NotEq() | ast.Eq() as kind], [right]):
            integer = ast.BinOp(left, ast.BitXor(), right)
        case _:
            return test
    return integer if isinstance(kind, ast.Lt | ast.NotEq) else ast.UnaryOp(ast.Not(), integer)


def _truth(test: ast.expr) -> bool | None:
    match test:
        case ast.Constant(value=value):
            return bool(value)
        case ast.UnaryOp(op=ast.Not(), operand=operand) if _truth(operand) is not None:
            return not _truth(operand)
        case ast.BoolOp(op=operator, values=values):
            for truth in map(_truth, values):
                if truth is None or truth == isinstance(operator, ast.Or):
                    return truth
            return isinstance(operator, ast.And)
    return None
