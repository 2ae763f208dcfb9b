"""The ranges, [least, most], from which generators draw."""

from typing import Annotated

from pydantic import AfterValidator, Field

from lbbd.problem.fields import MAX_COUNT


def _in_order(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("should be [least, most]")
    return span


_Amount = Annotated[float, Field(ge=0, le=MAX_COUNT)]
_Whole = Annotated[int, Field(ge=0, le=MAX_COUNT)]
Span = Annotated[tuple[_Amount, _Amount], AfterValidator(_in_order)]
WholeSpan = Annotated[tuple[_Whole, _Whole], AfterValidator(_in_order)]
Seed = Annotated[int, Field(ge=0)]
