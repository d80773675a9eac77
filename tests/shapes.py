"""Checking the package's array annotations, such as Float[Reals, "point strategy"], at run time.

`install` must be called before the package's modules are imported. It puts jaxtyping's types in
place of the inert ones in `sweep.arrays`, and wraps each function that may take or return such an
array. Within one call, axes of the same name must have the same length. The fields of a named tuple
or dataclass are checked whenever one is passed or returned, with names that are its own.

Only arrays are checked, since mypy checks the rest, and the exact algebra would slow down greatly.
Arrays inside mappings, iterators and callables are not checked, nor is any other process.
"""

import ast
import dataclasses
import functools
import importlib.machinery
import inspect
import sys
import types
import typing
from collections.abc import Sequence

import jaxtyping

import sweep.arrays

_ARRAY_TYPES = ("Bool", "Float", "Int", "Shaped", "UInt8")


def install():
    for name in _ARRAY_TYPES:
        setattr(sweep.arrays, name, getattr(jaxtyping, name))
    sys.meta_path.insert(0, _Finder)


class _Finder(importlib.machinery.PathFinder):
    @classmethod
    def find_spec(cls, name, path=None, target=None):
        spec = super().find_spec(name, path, target) if name.startswith("sweep.") else None
        if spec is not None:
            spec.loader = _Loader(name, spec.origin)
        return spec


class _Loader(importlib.machinery.SourceFileLoader):
    def get_code(self, name):
        """Compile the module with `checked` on every function, and store no bytecode."""
        tree = ast.parse(self.get_source(name), self.path)
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                decorator = ast.Name("__check_arrays__", ast.Load())
                node.decorator_list.append(ast.copy_location(decorator, node))
        return compile(tree, self.path, "exec")

    def exec_module(self, module):
        module.__check_arrays__ = checked
        super().exec_module(module)


def checked(function):
    """Wrap a function so that it checks its arrays. One without any is returned as it is."""
    hints = {name: hint for name, hint in function.__annotations__.items() if _has_array(hint)}
    if not hints:
        return function
    signature = inspect.signature(function)

    def check(name, value):
        if name in hints and not _fits(value, hints[name]):
            raise TypeError(
                f"{function.__module__}.{function.__qualname__}: {name} is {_describe(value)}, "
                f"which does not fit {hints[name]} and the arguments before it"
            )

    @functools.wraps(function)
    def wrapper(*args, **kwargs):
        with jaxtyping.jaxtyped("context"):
            for name, value in signature.bind(*args, **kwargs).arguments.items():
                is_starred = signature.parameters[name].kind is inspect.Parameter.VAR_POSITIONAL
                for each in value if is_starred else [value]:
                    check(name, each)
            result = function(*args, **kwargs)
            check("return", result)
        return result

    return wrapper


def _is_array(hint):
    return isinstance(hint, type) and issubclass(hint, jaxtyping.AbstractArray)


@functools.cache
def _array_fields(record_type):
    is_record = dataclasses.is_dataclass(record_type) or hasattr(record_type, "_fields")
    hints = inspect.get_annotations(record_type) if is_record else {}
    return {name: hint for name, hint in hints.items() if _has_array(hint)}


def _has_array(hint):
    if _is_array(hint):
        return True
    origin = typing.get_origin(hint)
    if origin in (tuple, list, Sequence, typing.Union, types.UnionType):
        return any(map(_has_array, typing.get_args(hint)))
    record_type = origin or hint
    return isinstance(record_type, type) and bool(_array_fields(record_type))


def _fits(value, hint):
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if _is_array(hint):
        return isinstance(value, hint)
    if origin in (typing.Union, types.UnionType):
        return any(_is_of_type(value, part) and _fits(value, part) for part in parts)
    if origin in (list, Sequence) or (origin is tuple and parts[-1] is ...):
        return all(_fits(each, parts[0]) for each in value)
    if origin is tuple:
        return len(value) == len(parts) and all(map(_fits, value, parts))
    if not _has_array(hint):
        return True
    with jaxtyping.jaxtyped("context"):
        record_type = origin or hint
        fields = _array_fields(record_type).items()
        return isinstance(value, record_type) and all(
            _fits(getattr(value, name), field) for name, field in fields
        )


def _is_of_type(value, hint):
    """Whether a value belongs to this side of a union. Otherwise None would pass for any array."""
    kind = typing.get_origin(hint) or hint
    if kind is float:
        return isinstance(value, int | float) or getattr(value, "ndim", None) == 0
    return not isinstance(kind, type) or isinstance(value, kind)


def _describe(value):
    if hasattr(value, "shape"):
        return f"{type(value).__name__}[{value.dtype}, {value.shape}]"
    if isinstance(value, tuple | list):
        return f"{type(value).__name__}({', '.join(map(_describe, value[:16]))})"
    if dataclasses.is_dataclass(value):
        return _describe([getattr(value, name) for name in _array_fields(type(value))])
    return type(value).__name__
