"""Holds every call in the tests to the shapes that its annotations give, such as Float[Array, "*batch 6 6"]."""

import functools
import importlib
import inspect
import pkgutil
import sys
import typing

import jax
from jaxtyping import AbstractArray, Shaped, jaxtyped

PACKAGES = ("randfield", "effective_media", "solvers")


def patterns(annotation):
    """The shapes that an annotation allows, for an array of any library and type."""
    if inspect.isclass(annotation) and issubclass(annotation, AbstractArray):
        return [Shaped[typing.Any, annotation.dim_str]]
    is_union = typing.get_origin(annotation) in (typing.Union, type(int | str))
    return [found for part in typing.get_args(annotation) for found in patterns(part)] if is_union else []


def checked(function):
    """The function with a check after each call that succeeds, so that its own errors come first; or None."""
    signature = inspect.signature(function)
    wanted = {name: patterns(one.annotation) for name, one in signature.parameters.items()}
    wanted = {
        name: found for name, found in (wanted | {"return": patterns(signature.return_annotation)}).items() if found
    }
    if not wanted:
        return None

    @functools.wraps(function, updated=())
    def wrapper(*arguments, **options):
        result = function(*arguments, **options)
        values = signature.bind(*arguments, **options).arguments | {"return": result}
        with jaxtyped("context"):
            for name, allowed in wanted.items():
                value = values.get(name)
                if hasattr(value, "dtype") and not any(isinstance(value, pattern) for pattern in allowed):
                    raise TypeError(
                        f"{function.__qualname__}: {name} has shape {value.shape}, not {allowed[0].dim_str!r}"
                    )
        return result

    return wrapper


def install():
    """Replace every annotated function and method of the libraries, wherever it has been imported."""
    for package in map(importlib.import_module, PACKAGES):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if ".plots" not in found.name:
                importlib.import_module(found.name)
    modules, replaced = [module for name, module in sys.modules.items() if name.split(".")[0] in PACKAGES], {}
    for module in modules:
        for name, value in list(vars(module).items()):
            if str(getattr(value, "__module__", "")).split(".")[0] not in PACKAGES or isinstance(value, jax.custom_jvp):
                continue
            if inspect.isclass(value) and value.__module__ == module.__name__:
                for attribute, member in list(vars(value).items()):
                    if isinstance(member, property) and (getter := checked(member.fget)):
                        setattr(value, attribute, property(getter))
                    elif inspect.isfunction(member) and attribute[0] != "_" and (method := checked(member)):
                        setattr(value, attribute, method)
            elif not inspect.isclass(value) and inspect.isfunction(inspect.unwrap(value)):
                if id(value) not in replaced:
                    replaced[id(value)] = value, checked(value) or value
                setattr(module, name, replaced[id(value)][1])
