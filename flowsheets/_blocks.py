"""A block that refuses its options raises one error, and leaves the model as it was."""

import logging
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from pyomo.common.gc_manager import PauseGC

from pyomo_dsdavb import InputError
from pyomo_dsdavb.declare import suggest

_Block = TypeVar("_Block")
# Each logs whatever a block's construction raises, before it passes that on.
_LOGGERS = ("idaes.core.base.process_block", "pyomo.core")


def _is_no_refusal(record: logging.LogRecord) -> bool:
    return not getattr(sys.exception(), "_is_leaving_a_block", False) or (
        record.levelno < logging.ERROR or record.funcName not in ("_rule_default", "add_component")
    )


def refuses_cleanly(build: Callable[[_Block], None]) -> Callable[[_Block], None]:
    """For the `build` of an IDAES block. Errors other than `InputError` keep their logs."""

    @wraps(build)
    def guarded(block: Any) -> None:
        try:
            _read_options(block)
            # As Pyomo does for a model. Collections would walk every expression made so far.
            with PauseGC():
                build(block)
        except InputError as refusal:
            vars(refusal)["_is_leaving_a_block"] = True
            for name in _LOGGERS:
                logging.getLogger(name).addFilter(_is_no_refusal)
            component = block.parent_component()
            if (parent := component.parent_block()) is not None:
                parent.del_component(component)
            raise

    return guarded


def _read_options(block: Any) -> None:
    try:
        block._get_config_args()
    except ValueError as error:
        given = block.parent_component()._block_data_config_default
        for option in given:
            if option not in block.CONFIG:
                hint = suggest(option, block.CONFIG)
                raise InputError(f"'{block.name}' has no option {option!r}. {hint}") from None
        raise InputError(f"'{block.name}': {' '.join(str(error).split())}") from None
