"""The columns of the Arrow logs. docs/reference/files.md explains them; add some, but change none."""

import pyarrow as pa

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()


def versioned_schema(name: str, /, **columns: pa.DataType) -> pa.Schema:
    return pa.schema(list(columns.items()), metadata={"format": f"lbbd-{name}/1"})


ITERATIONS = versioned_schema(
    "iterations",
    session=_WHOLE,
    seconds=_REAL,
    event=_TEXT,
    fleet=pa.map_(_TEXT, _WHOLE),
    shelters=pa.list_(_TEXT),
    cost=_REAL,
    bound=_REAL,
    best_cost=_REAL,
    best_bound=_REAL,
)
CUTS = versioned_schema(
    "cuts",
    session=_WHOLE,
    seconds=_REAL,
    kind=_TEXT,
    scenario=_TEXT,
    theta=_REAL,
    terms=pa.map_(_TEXT, _REAL),
    rhs=_REAL,
)
SUBPROBLEMS = versioned_schema(
    "subproblems",
    session=_WHOLE,
    ended=_REAL,
    kind=_TEXT,
    scenario=_TEXT,
    vehicle=_WHOLE,
    seconds=_REAL,
    node=_TEXT,
    status=_TEXT,
    attempts=_WHOLE,
    message=_TEXT,
)
STOPS = versioned_schema(
    "stops",
    scenario=_TEXT,
    vehicle=_WHOLE,
    type=_TEXT,
    stop=_WHOLE,
    at=_TEXT,
    arrive=_REAL,
    leave=_REAL,
    high=_WHOLE,
    low=_WHOLE,
    aboard=_WHOLE,
    km=_REAL,
    minutes=_REAL,
    slowed=pa.bool_(),
    counts=pa.map_(_TEXT, _WHOLE),
)
GROWING = {"iterations": ITERATIONS, "cuts": CUTS, "subproblems": SUBPROBLEMS}
