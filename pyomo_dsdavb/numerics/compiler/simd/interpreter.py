"""An interpreter of the instructions in `opcodes`, which LLVM compiles for this processor.

Compiling each of a model's functions with LLVM would take seconds. Compiling this one interpreter
takes 0.05 s.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding, ir

from pyomo_dsdavb.numerics.compiler.simd.opcodes import (
    BINARY_FUNCTIONS,
    LANES,
    UNARY_FUNCTIONS,
    Opcode,
)
from pyomo_dsdavb.numerics.compiler.simd.vectors import REGISTER, Vectors, splat

_FIELD, _INDEX = ir.IntType(32), ir.IntType(64)
_NUMBER, _POINTER = ir.DoubleType(), ir.PointerType()


class _Interpreter:
    """Emits the LLVM function `run(instructions, registers, arrays, count)`.

    It runs the instructions on `count` instances, `LANES` at a time.
    """

    def __init__(self, module: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [_POINTER, _POINTER, _POINTER, _INDEX])
        function = ir.Function(module, kind, "run")
        instructions, self._registers, self._arrays, count = function.args
        code = self._code = Vectors(function.append_basic_block())
        with self._loop(count, LANES) as self._first:
            left = code.sub(count, self._first)
            self._active_lanes = code.select(
                code.icmp_signed("<", left, _INDEX(LANES)), left, _INDEX(LANES)
            )
            self._run(instructions)
        code.ret_void()

    def _run(self, instructions: Any) -> None:
        code = self._code
        before, self._top = code.block, code.append_basic_block()
        code.branch(self._top)
        code.position_at_end(self._top)
        self._place = code.phi(_POINTER)
        self._place.add_incoming(instructions, before)
        kind, self._target, self._a, self._b, self._c = (
            code.zext(code.load(self._item(self._place, _INDEX(i), _FIELD), typ=_FIELD), _INDEX)
            for i in range(5)
        )
        self._next = self._item(self._place, _INDEX(5), _FIELD)
        is_usual = code.icmp_signed("==", kind, _INDEX(int(Opcode.MULTIPLY_ADD)))
        with code.if_then(is_usual, likely=True):
            self._set(code.multiply_add(*map(self._get, (self._a, self._b, self._c))))
        end = code.append_basic_block()
        switch = code.switch(kind, end)
        for opcode, emit in self._emitters().items():
            block = code.append_basic_block()
            switch.add_case(_INDEX(int(opcode)), block)
            code.position_at_end(block)
            emit()
        code.position_at_end(end)

    def _emitters(self) -> dict[Opcode, Callable[[], None]]:
        code = self._code

        def plain(result: Callable[[Any, Any], Any]) -> Callable[[], None]:
            return lambda: self._set(result(self._get(self._a), self._get(self._b)))

        def is_set(a: Any) -> Any:
            return code.fcmp_unordered("!=", a, splat(0.0))

        return {
            Opcode.READ: self._read,
            Opcode.WRITE: self._write,
            Opcode.DIVIDE: plain(code.fdiv),
            Opcode.SQRT: plain(lambda a, _: code.builtin("sqrt", a)),
            Opcode.ABS: plain(lambda a, _: code.builtin("fabs", a)),
            Opcode.LESS: plain(lambda a, b: code.number(code.fcmp_ordered("<", a, b))),
            Opcode.AT_MOST: plain(lambda a, b: code.number(code.fcmp_ordered("<=", a, b))),
            Opcode.EQUAL: plain(lambda a, b: code.number(code.fcmp_ordered("==", a, b))),
            Opcode.UNEQUAL: plain(lambda a, b: code.number(code.fcmp_unordered("!=", a, b))),
            Opcode.IF: plain(lambda a, b: code.select(is_set(a), b, splat(0.0))),
            Opcode.EXP: self._exp,
            Opcode.LOG: self._log,
            Opcode.POW: self._pow,
            Opcode.CALL_UNARY: lambda: self._call(UNARY_FUNCTIONS, self._a),
            Opcode.CALL_BINARY: lambda: self._call(BINARY_FUNCTIONS, self._a, self._b),
        }

    def _read(self) -> None:
        """Idle lanes repeat the last instance, so that they stay in the series' range."""
        code, items = self._code, self._items()
        last, target = code.sub(self._active_lanes, _INDEX(1)), self._register(self._target)
        with self._loop(_INDEX(LANES)) as lane:
            source = code.select(code.icmp_signed("<", lane, last), lane, last)
            number = code.load(self._item(items, code.mul(source, self._c)), typ=_NUMBER)
            code.store(number, self._item(target, lane))
        self._to_next()

    def _write(self) -> None:
        code, items, source = self._code, self._items(), self._register(self._target)
        with self._loop(self._active_lanes) as lane:
            number = code.load(self._item(source, lane), typ=_NUMBER)
            code.store(number, self._item(items, code.mul(lane, self._c)))
        self._to_next()

    def _exp(self) -> None:
        code, a = self._code, self._get(self._a)
        with code.if_then(code.is_exp_in_range(a)):
            self._set(code.exp(a))
        self._call(UNARY_FUNCTIONS, self._a)

    def _log(self) -> None:
        code, a = self._code, self._get(self._a)
        with code.if_then(code.is_log_in_range(a)):
            self._set(code.log(a))
        self._call(UNARY_FUNCTIONS, self._a)

    def _pow(self) -> None:
        code, a = self._code, self._get(self._a)
        exponent = code.fmul(self._get(self._b), code.log(a))
        with code.if_then(code.and_(code.is_log_in_range(a), code.is_exp_in_range(exponent))):
            self._set(code.exp(exponent))
        self._call(BINARY_FUNCTIONS, self._a, self._b)

    def _call(self, names: tuple[str, ...], *arguments: Any) -> None:
        code, kind = self._code, ir.FunctionType(_NUMBER, [_NUMBER] * len(arguments))
        table_name = f"functions_of_{len(arguments)}"
        table = code.module.globals.get(table_name)
        if table is None:
            functions = ir.Constant.literal_array(
                [ir.Function(code.module, kind, n) for n in names]
            )
            table = ir.GlobalVariable(code.module, functions.type, table_name)
            table.initializer = functions
        function = code.load(code.gep(table, [_INDEX(0), self._c]))
        target, *sources = map(self._register, (self._target, *arguments))
        with self._loop(_INDEX(LANES)) as lane:
            numbers = [code.load(self._item(source, lane), typ=_NUMBER) for source in sources]
            code.store(code.call(function, numbers), self._item(target, lane))
        self._to_next()

    def _items(self) -> Any:
        """The address that a READ or WRITE names, for the instance in the first lane."""
        code = self._code
        array = code.load(self._item(self._arrays, self._a, _POINTER), typ=_POINTER)
        return self._item(array, code.add(code.mul(self._first, self._c), self._b))

    def _item(self, array: Any, index: Any, kind: Any = _NUMBER) -> Any:
        return self._code.gep(array, [index], source_etype=kind)

    def _register(self, number: Any) -> Any:
        return self._item(self._registers, number, REGISTER)

    def _get(self, number: Any) -> Any:
        return self._code.load(self._register(number), align=8, typ=REGISTER)

    def _set(self, result: Any) -> None:
        self._code.store(result, self._register(self._target), align=8)
        self._to_next()

    def _to_next(self) -> None:
        self._place.add_incoming(self._next, self._code.block)
        self._code.branch(self._top)

    @contextmanager
    def _loop(self, end: Any, stride: int = 1) -> Iterator[Any]:
        """Emit a loop whose index runs from zero to `end`. Its body runs at least once."""
        code = self._code
        before, top = code.block, code.append_basic_block()
        code.branch(top)
        code.position_at_end(top)
        index = code.phi(_INDEX)
        index.add_incoming(_INDEX(0), before)
        yield index
        following, after = code.add(index, _INDEX(stride)), code.append_basic_block()
        index.add_incoming(following, code.block)
        code.cbranch(code.icmp_signed("<", following, end), top, after)
        code.position_at_end(after)


def compiled() -> Any:
    """The interpreter as machine code, callable through ctypes."""
    module = ir.Module()
    _Interpreter(module)
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    binding.check_jit_execution()
    processor = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten(), opt=1, jit=True
    )
    engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), processor)
    engine.finalize_object()
    kind = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, ctypes.c_int64)
    run: Any = kind(engine.get_function_address("run"))
    run.engine = engine  # which owns the code
    return run
