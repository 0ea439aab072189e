"""The public surface of both packages as plain data: names, signatures, members, method options and flags.

`python tests/surface.py > tests/released/surface-COMMIT.json` pins a release.
"""

import dataclasses
import enum
import inspect
import json
import re
from importlib import import_module

import typer

MODULES = ["qmfdesign", "qmfdesign.csd", "optim", "optim.sat", "optim.benchmarks"]
PROGRAMS = ["qmfdesign", "optim"]
METHODS = ["auto", "sqp", "lagrangian", "novel", "em", "de", "dlm", "csa"]


def parameters(function):
    """Each as [name, kind, default], where a default of None means that it is required."""

    def default(parameter):
        return None if parameter.default is parameter.empty else re.sub(r" at 0x\w+", "", repr(parameter.default))

    return [[p.name, p.kind.name, default(p)] for p in inspect.signature(function).parameters.values()]


def members(cls):
    own = [base for base in cls.__mro__ if base.__module__.partition(".")[0] in PROGRAMS]
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)]}
    return {
        name: parameters(member) if inspect.isfunction(member := getattr(cls, name, None)) else None
        for name in sorted(names)
        if not name.startswith("_")
    }


def describe(value):
    if inspect.isfunction(value):
        return {"parameters": parameters(value)}
    if not inspect.isclass(value):
        return {}
    if issubclass(value, enum.Enum):
        return {"values": {member.name: member.value for member in value}}
    builtin_bases = [base.__name__ for base in value.__mro__ if base.__module__ == "builtins"]
    is_built_by_us = dataclasses.is_dataclass(value) or inspect.isfunction(value.__init__) or hasattr(value, "_fields")
    return {
        "bases": builtin_bases,
        "members": members(value),
        "parameters": parameters(value) if is_built_by_us else [],
    }


def names():
    modules = map(import_module, MODULES)
    return {f"{m.__name__}.{name}": describe(getattr(m, name)) for m in modules for name in m.__all__}


def method_options():
    """Read from the message that an unknown option gets, since that is where users learn them."""
    import optim

    options = {}
    for method in METHODS:
        try:
            optim.minimize(sum, [(0, 1)], method=method, options={"no_such_option": 1})
        except ValueError as error:
            options[method] = re.findall(r"\w+", str(error).partition("it has ")[2])
    return options


def commands():
    found = {}
    for program in PROGRAMS:
        cli = import_module(f"{program}._cli")
        group = typer.main.get_command(cli.application() if program == "qmfdesign" else cli.app)
        for name, command in {"": group, **group.commands}.items():
            arguments = [p for p in command.params if p.param_type_name == "argument"]
            found[f"{program} {name}".strip()] = {
                "arguments": [{"required": p.required, "many": p.nargs == -1} for p in arguments],
                "flags": {
                    flag: {"switch": p.is_flag, "repeats": p.multiple, "required": p.required, "default": p.default}
                    for p in command.params
                    if p not in arguments
                    for flag in [*p.opts, *p.secondary_opts]
                },
            }
    return json.loads(json.dumps(found, default=str))


if __name__ == "__main__":
    sections = {"names": names(), "method_options": method_options(), "commands": commands()}
    blocks = (
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
        + "\n}"
        for title, rows in sections.items()
    )
    print("{" + ",\n".join(blocks) + "}")
