"""Shortcuts through the imports of other packages, for the command's own process.

Each skips or puts off work whose result a solve does not use. Where a release has renamed what a
shortcut names, the import is only as slow as it was.
"""

import builtins
import ctypes.util
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import LazyLoader
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

Shortcut = Callable[[ModuleType, SourceFileLoader], None]  # runs a module in its loader's place


class _StandIn:
    """A name that a module imports for its functions. Its first use puts the real one there.

    Only `is` tells the two apart, so it must not stand in for a name that the module tests so.
    """

    def __init__(self, load: Callable[[], Any], name: str | None, home: dict[str, Any]) -> None:
        self.__source = load, name, home

    def __real(self) -> Any:
        load, name, home = self.__source
        real = load() if name is None else getattr(load(), name)
        home.update({key: real for key, item in list(home.items()) if item is self})
        return real

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__real(), name)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__real()(*arguments, **options)

    def __instancecheck__(self, instance: Any) -> bool:
        return isinstance(instance, self.__real())

    def __subclasscheck__(self, subclass: type) -> bool:
        return issubclass(subclass, self.__real())

    def __mro_entries__(self, _: Any) -> tuple[Any]:
        return (self.__real(),)

    def __or__(self, other: Any) -> Any:
        return self.__real() | other

    def __ror__(self, other: Any) -> Any:
        return other | self.__real()

    def __reduce__(self) -> tuple[Any, ...]:
        return next, (iter([self.__real()]),)


def _without(*names: str) -> Shortcut:
    """The module's import of these names waits until it uses one."""

    def postponing(
        source: str, home: Any = None, local: Any = None, wanted: Any = (), level: int = 0
    ) -> Any:
        load = partial(__import__, source, home, local, wanted, level)
        if local is not home or not set(wanted or [source]) <= set(names):
            return load()
        if not wanted:
            return _StandIn(load, None, home)
        return SimpleNamespace(**{name: _StandIn(load, name, home) for name in wanted})

    def run(module: ModuleType, loader: SourceFileLoader) -> None:
        vars(module)["__builtins__"] = {**vars(builtins), "__import__": postponing}
        loader.exec_module(module)

    return run


def _when_used(module: ModuleType, loader: SourceFileLoader) -> None:
    LazyLoader(loader).exec_module(module)


def _remembering_types(module: ModuleType, loader: SourceFileLoader) -> None:
    """pint's parser works out the same few classes again for each line of its list of units."""
    loader.exec_module(module)

    def remembered(listing: Callable[[Any], Iterable[type]]) -> Any:
        found: Any = cache(lambda owner: tuple(listing(owner)))
        return classmethod(lambda owner: iter(found(owner)))

    block = getattr(module, "Block", object)
    for name in ("opening_classes", "body_classes", "closing_classes"):
        if isinstance(method := vars(block).get(name), classmethod):
            setattr(block, name, remembered(method.__func__))


def _caching_own_units(module: ModuleType, loader: SourceFileLoader) -> None:
    """Only pint's own list, read as it is by default."""
    loader.exec_module(module)
    owner = getattr(module, "DefParser", None)
    if owner is None or (parse := getattr(owner, "parse_file", None)) is None:
        return
    own = Path(loader.path).parents[2] / "default_en.txt"

    def parse_file(parser: Any, source: Any, *rest: Any, **options: Any) -> Any:
        from pyomo_dsdavb.command.unit_cache import parsed

        work = partial(parse, parser, source, *rest, **options)
        numbers = getattr(getattr(parser, "_default_config", None), "non_int_type", None)
        is_usual = source == own and numbers is float and not (rest or options)
        return parsed(own, work) if is_usual else work()

    owner.parse_file = parse_file


class _FilledWhenRead(dict[Any, Any]):
    def __init__(self, contents: Callable[[], dict[Any, Any]]) -> None:
        self._fill = cache(lambda: self.update(contents()))

    def __missing__(self, key: Any) -> Any:
        self._fill()
        return dict(self)[key]

    def setdefault(self, key: Any, default: Any = None) -> Any:
        self._fill()
        return super().setdefault(key, default)


def _reducing_units_when_used(module: ModuleType, loader: SourceFileLoader) -> None:
    """pint reduces all its units in advance. It needs that only to list those of one dimension."""
    loader.exec_module(module)
    owner, new = getattr(module, "GenericPlainRegistry", None), vars(module).get("RegistryCache")
    build = getattr(owner, "_build_cache", None)
    if owner is None or new is None or build is None:
        return

    def equivalents(registry: Any) -> Any:
        held = registry._cache
        try:
            build(registry)
            return registry._cache.dimensional_equivalents
        finally:
            registry._cache = held

    def build_nothing(registry: Any, *_: Any) -> None:
        registry._cache = new()
        registry._cache.dimensional_equivalents = _FilledWhenRead(partial(equivalents, registry))

    owner._build_cache = build_nothing


def _without_linker(module: ModuleType, loader: SourceFileLoader) -> None:
    """On Linux, ctypes starts three programs to look for a library, and finds none by a path."""
    find = ctypes.util.find_library
    if sys.platform == "linux":
        ctypes.util.find_library = lambda name: None if os.path.isabs(name) else find(name)
    try:
        loader.exec_module(module)
    finally:
        ctypes.util.find_library = find


_PANDAS = _without("pandas", "DataFrame")
_NETWORKX = _without("IncidenceGraphInterface", "solve_strongly_connected_components")
_SHORTCUTS: dict[str, Shortcut] = {
    "flexparser.flexparser": _remembering_types,
    "idaes": _without_linker,
    "idaes.core.base.process_base": _PANDAS,
    "idaes.core.initialization.block_triangularization": _NETWORKX,
    "idaes.core.surrogate.alamopy": _PANDAS,
    "idaes.core.surrogate.pysmo.sampling": _PANDAS,
    "idaes.core.util.diagnostics_tools.diagnostics_toolbox": _NETWORKX,
    "idaes.core.util.parameter_sweep": _PANDAS,
    "idaes.core.util.tables": _PANDAS,
    "idaes.models.unit_models.flash": _PANDAS,
    "idaes.models.unit_models.mscontactor": _PANDAS,
    "idaes.models.unit_models.separator": _PANDAS,
    "numpy.f2py": _when_used,
    "numpy.testing": _when_used,
    "pint.delegates.txt_defparser.defparser": _caching_own_units,
    "pint.facets.plain.registry": _reducing_units_when_used,
    "scipy.optimize._dual_annealing": _without("gammaln"),
    "scipy.optimize._remove_redundancy": _without("interp_decomp"),
    "scipy.optimize._shgo": _without("spatial"),
}


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        loader = module.__loader__ = module.__spec__.loader = SourceFileLoader(self.name, self.path)
        _SHORTCUTS[self.name](module, loader)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name in _SHORTCUTS else None
        if spec is None or type(spec.loader) is not SourceFileLoader:
            return None
        spec.loader = _Loader(name, spec.loader.path)
        return spec


def install() -> None:
    if _Finder not in sys.meta_path and PathFinder in sys.meta_path:
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder)
