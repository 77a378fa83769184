"""The subcommands. Each returns whether it ended with what was asked for."""

from argparse import Namespace
from typing import Any

from pyomo_dsdavb._errors import InputError
from pyomo_dsdavb.command.designs import assignment
from pyomo_dsdavb.command.targets import build_target, source_file
from pyomo_dsdavb.plugin import session
from pyomo_dsdavb.plugin.options import DECLARED, configured, new_config
from pyomo_dsdavb.report.files import check_writable, is_same_file
from pyomo_dsdavb.report.run import Run


def solve(arguments: Namespace) -> bool:
    config = configured(new_config(), _options(arguments))
    _check_outputs(arguments, {"journal": config.journal, "model": source_file(arguments.target)})
    run = session.solve(build_target(arguments.target), config).run
    _write(run, arguments)
    return run.objective is not None


def _options(arguments: Namespace) -> dict[str, Any]:
    flags = {name: getattr(arguments, name, None) for name in ("time_limit", *DECLARED)}
    options = dict(assignment(word, is_value_first=True) for word in arguments.option)
    given = {name: value for name, value in flags.items() if value is not None}
    return {"tee": not arguments.quiet, **options, **given}


def _check_outputs(arguments: Namespace, inputs: dict[str, str | None]) -> None:
    for flag, path in (("--json", arguments.json), ("--report", arguments.report)):
        if path is None:
            continue
        for role, other in inputs.items():
            if other is not None and is_same_file(path, other):
                raise InputError(f"{flag} '{path}' would overwrite the {role}. Choose another file.")
        check_writable(path)
        inputs = {**inputs, f"output of {flag}": path}


def _write(run: Run, arguments: Namespace) -> None:
    if arguments.json is not None:
        run.write_json(arguments.json)
