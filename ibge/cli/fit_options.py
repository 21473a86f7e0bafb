"""The flags of `ibge fit` and `ibge validate`, made from the options in `ibge.settings`."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ibge.cli.options import FILE, POSITIVE, Number, available_cores, name_list, name_lists, section
from ibge.errors import InputError
from ibge.settings import ARC, NAMES, OPTIONS, TARGET, Option, Settings

output = section("Output")
_OWN = [
    click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path)),
    output("--out", required=True, type=click.Path(path_type=Path), metavar="FOLDER", help="Where the results go."),
    output("--overwrite", is_flag=True, help="Replace earlier results."),
    output("--quiet", is_flag=True, help="Show only notes, warnings and errors."),
]
_TYPES = {"FILE": FILE, "NUMBER": Number(), "POSITIVE": POSITIVE}


def fit_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command FILES, the output's flags and a flag for each option. It gets the last as `settings`."""

    @wraps(command)
    def with_settings(**values: Any) -> None:
        source = click.get_current_context().get_parameter_source
        options = {name: values.pop(name) for name in OPTIONS if name in values}
        given = {name: value for name, value in options.items() if source(name) is not ParameterSource.DEFAULT}
        command(settings=_settings(given), **values)

    for option in reversed([*_OWN, *(_flag(name, option) for name, option in OPTIONS.items() if option.help)]):
        option(with_settings)
    return with_settings


def _spelt(name: str) -> str:
    return OPTIONS[name].flag or f"--{name.replace('_', '-')}"


def _flag(name: str, option: Option) -> Callable[..., Any]:
    flag, takes, default = _spelt(name), option.takes, getattr(Settings, name)
    how: dict[str, Any] = {"multiple": option.repeats}
    if takes is None:
        flag, how = f"{flag}/--no-{flag[2:]}" if default else flag, {"is_flag": True, "default": default}
    elif isinstance(takes, range):
        how |= {"type": click.IntRange(takes.start, takes.stop - 1 if takes.stop < 2**32 else None), "metavar": "N"}
    elif isinstance(takes, tuple):
        how |= {"type": click.Choice(takes), "metavar": "|".join(takes)}
    elif takes in _TYPES:
        how["type"] = _TYPES[takes]
    elif takes == NAMES:
        how = {"multiple": True, "metavar": takes, "callback": name_lists if option.repeats else name_list}
    else:
        how |= {"metavar": takes} | ({"multiple": True, "nargs": 2} if takes in (TARGET, ARC) else {})
    text = option.help + (f" Implies {_spelt(option.implies)}." if option.implies else "")
    if takes and default not in (None, ()) and "[default" not in text:
        text += f"  [default: {default}]"
    return section(option.section)(flag, name, help=text, **how)


def _settings(given: dict[str, Any]) -> Settings:
    from ibge.data.names import label_text, tidy

    for name, value in list(given.items()):
        option = OPTIONS[name]
        if other := next((other for other in option.excludes if other in given), None):
            raise click.UsageError(f"{_spelt(name)} and {_spelt(other)} exclude each other.")
        if option.takes == TARGET:
            given[name] = {}
            for intervention, variable in value:
                given[name].setdefault(label_text(intervention), []).append(variable)
        elif option.takes == ARC or (option.takes == NAMES and option.repeats):
            given[name] = [tuple(map(tidy, names)) for names in value]
        elif option.repeats:
            given[name] = list(dict.fromkeys(value))
    given.setdefault("threads", available_cores())
    given.setdefault("log", "log_offset" in given)  # also for an offset of 0
    try:
        return Settings(**given)
    except InputError as error:
        raise click.UsageError(str(error)) from error
