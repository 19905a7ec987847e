"""Writing loops over amplitudes, which LLVM turns into vector instructions for this processor.

A loop works on `LANES` state vectors at once. For each basis state, memory holds their real parts
and then their imaginary parts in single precision, which fills one cache line. A basis state is
therefore named by its offset in bytes, and a qubit by one bit of that offset.
"""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any, TypeAlias

from llvmlite import ir

LANES = 8
LINE = 2 * 4 * LANES  # bytes for each basis state
REAL, IMAGINARY = 1, 2  # as bits, the parts that a number has

Value: TypeAlias = Any  # LLVM's
_INTEGER, _SINGLE = ir.IntType(64), ir.FloatType()
_SINGLES, _DOUBLES = (ir.VectorType(each, LANES) for each in (_SINGLE, ir.DoubleType()))
_FUSING = ("contract",)  # a product and a sum may become one instruction

_lock = threading.Lock()
_engines: list[object] = []  # each owns the machine code of one loop


@dataclass(frozen=True)
class Numbers:
    """A complex number for each lane. A part that is None is known to be 0, and costs nothing."""

    code: ir.IRBuilder
    real: Value
    imag: Value

    def times(self, other: Numbers, plus: Numbers | None = None) -> Numbers:
        """The product, added to `plus` one part at a time so that every multiplication can fuse."""
        real, imag = (plus.real, plus.imag) if plus else (None, None)
        real = self._added(self._added(real, self.real, other.real), self.imag, other.imag, -1)
        imag = self._added(self._added(imag, self.real, other.imag), self.imag, other.real)
        return Numbers(self.code, real, imag)

    def plus(self, other: Numbers) -> Numbers:
        add = self.code.fadd
        return Numbers(self.code, add(self.real, other.real), add(self.imag, other.imag))

    def minus(self, other: Numbers) -> Numbers:
        less = self.code.fsub
        return Numbers(self.code, less(self.real, other.real), less(self.imag, other.imag))

    def conjugate(self) -> Numbers:
        return Numbers(self.code, self.real, self.code.fneg(self.imag))

    def in_double(self) -> Numbers:
        return Numbers(self.code, *(self.code.fpext(x, _DOUBLES) for x in (self.real, self.imag)))

    def _added(self, total: Value, first: Value, second: Value, sign: int = 1) -> Value:
        if first is None or second is None:
            return total
        product = self.code.fmul(first, second, flags=_FUSING)
        if total is None:
            return product if sign > 0 else self.code.fneg(product)
        return (self.code.fadd if sign > 0 else self.code.fsub)(total, product, flags=_FUSING)


class Loop:
    """A function of so many integer arguments, which are addresses or masks, as it is written."""

    def __init__(self, arguments: int) -> None:
        self._module = ir.Module()
        self._function = ir.Function(self._module, _signature(arguments), "loop")
        self.arguments: tuple[Value, ...] = self._function.args
        self.code = ir.IRBuilder(self._function.append_basic_block())
        self.zero = Numbers(self.code, _SINGLES(None), _SINGLES(None))

    def integers(self, address: Value, count: int) -> list[Value]:
        return [self.code.load(self._at(address, 8 * each, _INTEGER)) for each in range(count)]

    def number(self, address: Value, index: int, parts: int = REAL | IMAGINARY) -> Numbers:
        """One of an array of complex singles, in every lane. It may be known to lack a part."""
        real, imag = (
            self._spread(self.code.load(self._at(address, 8 * index + offset, _SINGLE)))
            if parts & part
            else None
            for part, offset in ((REAL, 0), (IMAGINARY, 4))
        )
        return Numbers(self.code, real, imag)

    def load(self, address: Value, offset: Value | int, *, in_double: bool = False) -> Numbers:
        parts = self._parts(address, offset, _DOUBLES if in_double else _SINGLES)
        return Numbers(self.code, *(self.code.load(each, align=4) for each in parts))

    def store(self, numbers: Numbers, address: Value, offset: Value | int) -> None:
        parts = self._parts(address, offset, numbers.real.type)
        for value, each in zip((numbers.real, numbers.imag), parts, strict=True):
            self.code.store(value, each, align=4)

    def parity(self, state: Value, mask: Value) -> Value:
        """1 if an odd number of the mask's bits is set in the state, and else 0."""
        return self.code.and_(self.code.ctpop(self.code.and_(state, mask)), _INTEGER(1))

    def sign(self, state: Value, mask: Value) -> Numbers:
        """−1 to the power of that."""
        is_odd = self.code.trunc(self.parity(state, mask), ir.IntType(1))
        sign = self.code.select(is_odd, _SINGLE(-1), _SINGLE(1))
        return Numbers(self.code, self._spread(sign), None)

    @contextmanager
    def each_subset(self, mask: Value) -> Iterator[Value]:
        """Repeats what is written within it for each number whose bits are among the mask's."""
        with self._repeated(lambda now: self.code.and_(self.code.sub(now, mask), mask), 0) as now:
            yield now

    @contextmanager
    def each_multiple(self, stride: int, end: Value) -> Iterator[Value]:
        """The same for each multiple of the stride from 0 up to the end, which is a later one."""
        with self._repeated(lambda now: self.code.add(now, _INTEGER(stride)), end) as now:
            yield now

    def counter(self, first: Value, stride: int) -> Value:
        """At the top of an innermost loop: a number that grows by the stride in each round."""
        now = self.code.phi(_INTEGER)
        now.add_incoming(first, self._entered_from)
        now.add_incoming(self.code.add(now, _INTEGER(stride)), self.code.block)
        return now

    def carried(self, first: Numbers) -> Numbers:
        """At the top of an innermost loop: these numbers, and after a round those of `carry`."""
        now = Numbers(self.code, self.code.phi(_SINGLES), self.code.phi(_SINGLES))
        now.real.add_incoming(first.real, self._entered_from)
        now.imag.add_incoming(first.imag, self._entered_from)
        return now

    def carry(self, following: Numbers, into: Numbers) -> Numbers:
        into.real.add_incoming(following.real, self.code.block)
        into.imag.add_incoming(following.imag, self.code.block)
        return following

    def call(self, address: Value, *arguments: Value) -> None:
        """Another loop, by the address of its machine code."""
        self.code.call(self._at(address, 0, _signature(len(arguments))), arguments)

    def compiled(self) -> Any:
        """A function of integers, or of bytes for their address, which releases Python's lock."""
        from llvmlite import binding  # it loads LLVM, which small systems never need

        self.code.ret_void()
        with _lock:
            binding.check_jit_execution()  # an error, where running the code would crash
            binding.initialize_native_target()
            binding.initialize_native_asmprinter()
            target = binding.Target.from_triple(binding.get_process_triple())
            processor = binding.get_host_cpu_name(), _features(binding)
            machine = target.create_target_machine(*processor, opt=3, jit=True)
            module = binding.parse_assembly(str(self._module))
            _engines.append(engine := binding.create_mcjit_compiler(module, machine))
            engine.finalize_object()
            address = engine.get_function_address("loop")
        return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(self.arguments))(address)

    @contextmanager
    def _repeated(self, following: Callable[[Value], Value], end: Value | int) -> Iterator[Value]:
        self._entered_from, body = self.code.block, self.code.append_basic_block()
        self.code.branch(body)
        self.code.position_at_end(body)
        now = self.code.phi(_INTEGER)
        now.add_incoming(_INTEGER(0), self._entered_from)
        yield now
        now.add_incoming(then := following(now), self.code.block)
        after = self.code.append_basic_block()
        self.code.cbranch(self.code.icmp_unsigned("!=", then, integer(end)), body, after)
        self.code.position_at_end(after)

    def _at(self, address: Value, offset: Value | int, kind: ir.Type) -> Value:
        return self.code.inttoptr(self.code.add(address, integer(offset)), kind.as_pointer())

    def _parts(self, address: Value, offset: Value | int, kind: ir.Type) -> tuple[Value, Value]:
        line, half = self.code.add(address, integer(offset)), LINE // (1 + (kind == _SINGLES))
        return self._at(line, 0, kind), self._at(line, half, kind)

    def _spread(self, single: Value) -> Value:
        first = self.code.insert_element(_SINGLES(ir.Undefined), single, _INTEGER(0))
        return self.code.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def address_of(loop: Any) -> int:
    """Of a compiled loop's machine code."""
    return ctypes.c_void_p.from_buffer(loop).value or 0


def _signature(arguments: int) -> ir.FunctionType:
    return ir.FunctionType(ir.VoidType(), [_INTEGER] * arguments)


def integer(value: Value | int) -> Value:
    """As LLVM's."""
    return _INTEGER(value) if isinstance(value, int) else value


def _features(binding: ModuleType) -> str:
    try:
        return binding.get_host_cpu_features().flatten()
    except RuntimeError:  # some platforms cannot list them, and the processor's name must do
        return ""
