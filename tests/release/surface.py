"""A program that prints, as JSON, all that the episql on the path offers to other programs.

Given the file of an earlier listing, it looks up that listing's modules and names instead.
"""

import ast
import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import click
import sqlglot
from sqlglot.tokens import TokenType

import episql
from episql import library
from episql.cli import cli

_OPENING = (TokenType.L_PAREN, TokenType.L_BRACKET, TokenType.L_BRACE)
_CLOSING = (TokenType.R_PAREN, TokenType.R_BRACKET, TokenType.R_BRACE)


def macros():
    """Each public macro: whether it gives a table, and its parameters with their defaults."""
    found = {}
    for macro in library.macros():
        if macro.name.startswith("epi_"):
            tokens = iter(sqlglot.tokenize(macro.definition, "duckdb")[2:])
            parameters, depth = [""], 0
            for token in tokens:
                depth += (token.token_type in _OPENING) - (token.token_type in _CLOSING)
                if depth < 0:
                    break
                if depth == 0 and token.token_type == TokenType.COMMA:
                    parameters.append("")
                else:
                    is_text = token.token_type == TokenType.STRING
                    parameters[-1] += repr(token.text) if is_text else token.text.lower()
            next(tokens)
            is_table = next(tokens).token_type == TokenType.TABLE
            found[macro.name] = {"table": is_table, "parameters": [*filter(None, parameters)]}
    return found


def own_names():
    """The public names that each module defines. A package's include those that it gathers."""
    found = {}
    modules = [module.name for module in pkgutil.walk_packages(episql.__path__, "episql.")]
    for path in ["episql", *modules]:
        if path.endswith("__main__"):
            continue
        module = importlib.import_module(path)
        names = {*getattr(module, "__all__", ())}
        for node in ast.parse(Path(module.__file__).read_text(encoding="utf-8")).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                names.add(node.name)
            elif isinstance(node, ast.Assign | ast.AnnAssign):
                targets = getattr(node, "targets", None) or [node.target]
                parts = [part for target in targets for part in ast.walk(target)]
                names |= {part.id for part in parts if isinstance(part, ast.Name)}
        if hasattr(module, "__path__"):
            names |= {
                name
                for name, value in vars(module).items()
                if str(getattr(value, "__module__", "")).startswith("episql")
                and (path == "episql" or value.__module__.startswith(path))
            }
        found[path] = sorted(name for name in names if not name.startswith("_"))
    found["episql"].append("__version__")
    return found


def described(names):
    """The signature of each of these names, and of the public members of those that are classes."""
    found = {}
    for path, listed in names.items():
        try:
            module = importlib.import_module(path)
        except ModuleNotFoundError:
            continue
        found[path] = None
        for name in listed:
            if not hasattr(module, name):
                continue
            value = getattr(module, name)
            found[f"{path}:{name}"] = _signature(value)
            if inspect.isclass(value) and value.__module__.startswith("episql"):
                fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                for member in {*dir(value), *(field.name for field in fields)}:
                    if not member.startswith("_"):
                        found[f"{path}:{name}.{member}"] = _signature(getattr(value, member, None))
    return found


def _signature(value):
    is_ours = str(getattr(value, "__module__", "")).startswith("episql")
    if not (is_ours and callable(value)):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # A class with a built-in constructor
        return None
    return [
        {
            "name": parameter.name,
            "kind": parameter.kind.name,
            "default": None if parameter.default is parameter.empty else _text(parameter.default),
        }
        for parameter in parameters
    ]


def _text(value):
    return re.sub(r" at 0x\w+", "", repr(value))


def commands():
    """Each subcommand's positional arguments, in order, and its flags."""
    context = click.Context(cli)
    found = {}
    for name in ["", *cli.list_commands(context)]:
        parameters = (cli.get_command(context, name) if name else cli).params
        found[name] = {
            "arguments": [_usage(each) for each in parameters if isinstance(each, click.Argument)],
            "flags": {
                flag: _usage(each)
                for each in parameters
                if isinstance(each, click.Option)
                for flag in [*each.opts, *each.secondary_opts]
            },
        }
    return found


def _usage(parameter):
    facts = parameter.to_info_dict()
    kept = ("name", "required", "nargs", "multiple", "default", "is_flag")
    return {fact: _text(facts.get(fact)) for fact in kept}


if __name__ == "__main__":
    # episql.dbt needs only a base class of dbt, which is not among the tests' dependencies.
    sys.modules["dbt.adapters.duckdb.plugins"] = SimpleNamespace(BasePlugin=object)
    names = json.loads(Path(sys.argv[1]).read_bytes())["names"] if sys.argv[1:] else own_names()
    listing = {"macros": macros(), "python": described(names), "commands": commands()}
    json.dump({"file": episql.__file__, "names": names, **listing}, sys.stdout)
