"""Passing a record of arrays to compiled code as one pointer.

Numba passes a NamedTuple field by field, and an array as seven numbers or more. A network then takes some
150 arguments in every call, which is slow to run and several times as slow to compile.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Record = TypeVar("Record", bound=type)


def by_reference(record: Record) -> Record:
    """Mark a NamedTuple that Python builds, and of which compiled code only reads fields by name."""

    @typeof_impl.register(record)
    def _typeof(value: Any, context: Any) -> Any:
        return _Reference(
            types.BaseTuple.from_types([typeof_impl(field, context) for field in value], record)
        )

    return record


class _Reference(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Reference({record})")

    @property
    def key(self) -> Any:
        return self.record

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Reference", (self.record,)


@register_model(_Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.record).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        record = reference.record
        return record[record.fields.index(name)] if name in record.fields else None


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: ir.IRBuilder, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.record.fields.index(name)
    field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index))
    return impl_ret_borrowed(context, builder, reference.record[index], field)


@unbox(_Reference)
def _unbox(reference: _Reference, value: Any, call: Any) -> NativeValue:
    """The record lives on the stack of the call from Python, and is released when that ends."""
    native = call.unbox(reference.record, value)

    def release() -> None:
        if native.cleanup is not None:
            native.cleanup()
        call.context.nrt.decref(call.builder, reference.record, native.value)

    pointer = cgutils.alloca_once_value(call.builder, native.value)
    return NativeValue(pointer, is_error=native.is_error, cleanup=release)
