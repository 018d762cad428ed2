"""Line breaking for generated statements.

A formatter would do this too, but the bytes of the kernels would then depend on its version.
"""

import ast

WIDTH = 100
INDENT = "    "

_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}


def lay_out(head: str, source: str, depth: int, tail: str = "") -> str:
    """The statement `head` `source` `tail` at `depth` indents, broken to fit the page."""
    node = ast.parse(source, mode="eval").body
    return "\n".join(_lines(head, node, tail, depth, bracketed=False))


def _lines(head: str, node: ast.expr, tail: str, depth: int, *, bracketed: bool) -> list[str]:
    margin, text = INDENT * depth, ast.unparse(node)
    if isinstance(node, ast.Tuple):
        text = text[1:-1]
    line = margin + head + (f"({text})" if bracketed else text) + tail
    if len(line) <= WIDTH or isinstance(node, ast.Name | ast.Constant | ast.Attribute):
        return [line]
    opening, closing = "(", ")"
    if isinstance(node, ast.Call):
        opening, parts = ast.unparse(node.func) + "(", [("", arg, ",", False) for arg in node.args]
    elif isinstance(node, ast.Tuple):
        parts = [("", element, ",", False) for element in node.elts]
    elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        opening, parts = "(-(", [("", node.operand, "", False)]
        closing = "))"
    elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        parts = [("", node.left, "", True), ("** ", node.right, "", True)]
    elif isinstance(node, ast.BinOp):
        parts = _operands(node)
    elif isinstance(node, ast.IfExp):
        parts = [("", node.body, "", _rank(node.body) == 0), ("if ", node.test, "", False)]
        parts.append(("else ", node.orelse, "", False))
    else:
        return [line]
    inside: list[str] = []
    while parts:
        before, part, after, brackets = parts.pop(0)
        too_long = len(margin + INDENT + before + ast.unparse(part) + after) > WIDTH
        if too_long and isinstance(part, ast.BinOp) and _rank(part) == 2 and not brackets:
            # A long product needs no brackets of its own: its factors take a line each.
            (_, first, _, enclose), *middle, (sign, last, _, enclose_last) = _operands(part)
            parts[:0] = [(before, first, "", enclose), *middle, (sign, last, after, enclose_last)]
        else:
            inside += _lines(before, part, after, depth + 1, bracketed=brackets)
    return [margin + head + opening, *inside, margin + closing + tail]


def _operands(chain: ast.BinOp) -> list[tuple[str, ast.expr, str, bool]]:
    """The terms of a sum or the factors of a product, each behind its sign."""
    rank = _rank(chain)
    parts: list[tuple[str, ast.expr, str, bool]] = []
    node: ast.expr = chain
    while isinstance(node, ast.BinOp) and _rank(node) == rank:
        parts.insert(0, (f"{_SIGNS[type(node.op)]} ", node.right, "", _rank(node.right) <= rank))
        node = node.left
    return [("", node, "", _rank(node) < rank), *parts]


def _rank(node: ast.expr) -> int:
    """How tightly `node` binds."""
    if isinstance(node, ast.BinOp) and type(node.op) in _SIGNS:
        return 1 if isinstance(node.op, ast.Add | ast.Sub) else 2
    return 0 if isinstance(node, ast.IfExp) else 3
