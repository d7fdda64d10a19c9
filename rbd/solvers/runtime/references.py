"""Large named tuples reach a kernel, and all that it calls, by reference. Importing this module loads numba.

numba would spread one into seven or more arguments for each of its arrays at every call, which takes long to compile.
A kernel can read the fields of such a tuple and pass it on, but not index, unpack or return it.
"""

from __future__ import annotations

import hashlib
from typing import Any

from numba import types
from numba.core import cgutils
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

_LARGE = 10  # fields, with those of the tuples in it
_seen: set[type] = set()


def refer_to_large(values: tuple[Any, ...]) -> None:
    """From now on, pass the classes of the large named tuples among and in these values by reference."""
    for value in values:
        if type(value) not in _seen:
            if hasattr(value, "_fields") and _size(value) >= _LARGE:
                refer_to_large(value)
                typeof_impl.register(type(value), _type_of)
            _seen.add(type(value))


def _size(value: Any) -> int:
    return sum(map(_size, value)) if isinstance(value, tuple) else 1


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(target.instance_class.__name__ + hashlib.sha256(target.name.encode()).hexdigest()[:16])


def _type_of(value: Any, context: Any) -> _Reference:
    return _Reference(types.NamedTuple([typeof_impl(field, context) for field in value], type(value)))


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@unbox(_Reference)
def _unbox(reference: _Reference, value: Any, call: Any) -> Any:
    """The tuple lies on the stack of the wrapper that Python calls, and nothing changes it while the kernel runs."""
    native = call.unbox(reference.target, value)
    return NativeValue(cgutils.alloca_once_value(call.builder, native.value), native.is_error, native.cleanup)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return dict(zip(reference.target.fields, reference.target.types, strict=True)).get(name)


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name)))
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field
