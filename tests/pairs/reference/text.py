"""Reads the values of a model file with Python's own parser."""

import ast
import operator
from fractions import Fraction
from functools import reduce

import numpy as np

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}
FUNCTIONS = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "min": lambda *values: reduce(np.minimum, values),
    "inf": np.inf,
}
# The first argument of each of these constructors is a formula in this variable.
VARIABLES = {"Density": "x", "LevyMeasure": "x", "Exponent": "alpha"}


class UnknownName(LookupError):
    """The reference has not been taught a constructor or a key."""


def read(text, names):
    """The value of the text, in which numbers are exact fractions."""
    return _value(_tree(text), names, lambda number: Fraction(str(number)))


def formula(text, variable, **constants):
    """The text as a function of an array."""
    return _function(_tree(text), variable, constants)


def _tree(text):
    return ast.parse(str(text).replace("^", "**"), mode="eval").body


def _function(node, variable, constants):
    return lambda x: _value(node, FUNCTIONS | constants | {variable: x}, float) + np.zeros_like(x)


def _value(node, names, number):
    def value(part):
        return _value(part, names, number)

    match node:
        case ast.Constant():
            return number(node.value)
        case ast.Name(id=name) if name in names:
            return names[name]
        case ast.Name(id=name):
            raise UnknownName(name)
        case ast.UnaryOp():
            return OPERATORS[type(node.op)](value(node.operand))
        case ast.BinOp():
            return OPERATORS[type(node.op)](value(node.left), value(node.right))
        case ast.List():
            return [value(item) for item in node.elts]
        case ast.Dict():
            return {value(key): value(item) for key, item in zip(node.keys, node.values, strict=True)}
        case ast.Call(func=ast.Name(id=name), args=[first, *others]) if name in VARIABLES:
            return value(node.func)(_function(first, VARIABLES[name], {}), *map(value, others))
        case ast.Call():
            return value(node.func)(*map(value, node.args), **{k.arg: value(k.value) for k in node.keywords})
    raise ValueError(f"The reference cannot read {ast.unparse(node)}.")
