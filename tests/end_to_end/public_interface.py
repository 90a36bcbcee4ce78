"""Prints, as JSON, the interface of whichever trigpoint is imported, to compare two releases."""

import dataclasses
import inspect
import json
from enum import Enum, EnumType
from typing import get_args

import typer

import trigpoint
from trigpoint.cli import build_app


def plain(value):
    return getattr(value, "__name__", repr(value.value if isinstance(value, Enum) else value))


def choices(annotation):
    """The members of any enumeration inside a type."""
    if isinstance(annotation, EnumType):
        return list(annotation)
    return [choice for inner in get_args(annotation) for choice in choices(inner)]


def command_facts(command, path):
    yield path, "command"
    declared = inspect.signature(command.callback).parameters if command.callback else {}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        is_argument = parameter in arguments
        place = [f"argument {arguments.index(parameter) + 1}"] if is_argument else []
        for name in place or parameter.opts + parameter.secondary_opts:
            yield f"{path} {name}", "switch" if getattr(parameter, "is_flag", False) else "value"
            yield f"{path} {name} default", plain(parameter.default)
            if parameter.multiple or parameter.nargs == -1:
                yield f"{path} {name} repeats", True
            if parameter.required:
                yield f"{path} {name} is required", True
            for choice in choices(declared[parameter.name].annotation):
                yield f"{path} {name} takes {plain(choice)}", True
    for name, below in getattr(command, "commands", {}).items():
        yield from command_facts(below, f"{path} {name}")


def signature_facts(function, path):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        yield f"{path}({each.name})", "by name" if each.kind == each.KEYWORD_ONLY else place
        if each.default is each.empty:
            yield f"{path}({each.name}) is required", True
        else:
            yield f"{path}({each.name}) default", plain(each.default)


def python_facts():
    """What ``__all__`` names, and the members of the classes that its functions return."""
    for name in trigpoint.__all__:
        yield name, "name"
        if not inspect.isfunction(function := getattr(trigpoint, name)):
            continue
        yield from signature_facts(function, name)
        result = inspect.signature(function).return_annotation
        fields = dataclasses.fields(result) if dataclasses.is_dataclass(result) else ()
        for member in {*dir(result), *(field.name for field in fields)}:
            if not member.startswith("_"):
                is_method = inspect.isroutine(found := getattr(result, member, None))
                is_method &= callable(found)
                yield f"{name}().{member}", "method" if is_method else "attribute"
                if is_method:
                    yield from signature_facts(found, f"{name}().{member}")


if __name__ == "__main__":
    commands = command_facts(typer.main.get_command(build_app()), "trigpoint")
    print(json.dumps(dict([*commands, *python_facts()])))
