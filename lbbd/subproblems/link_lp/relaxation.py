"""The link LP of one scenario, and the bound that its duals prove."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lbbd.backends.lp import LinearProgram, LpSolution
from lbbd.problem.arrays import LOW, Flags, Floats, Problem
from lbbd.subproblems.cut import Cut
from lbbd.subproblems.link_lp.base import base_rows, near_columns
from lbbd.subproblems.link_lp.columns import COST, FIELDS, REDUCED_COST
from lbbd.subproblems.link_lp.first_order import FirstOrderProgram
from lbbd.subproblems.link_lp.first_stage import STEPS, FirstStagePrices
from lbbd.subproblems.link_lp.graph import Graph, scenario_graph
from lbbd.subproblems.link_lp.pricing import FROM_AREA, FROM_ELSEWHERE, TO_BEDS, best_columns
from lbbd.subproblems.link_lp.rows import CUT, RowMaker, Rows, join_rows, line_keys
from lbbd.subproblems.link_lp.state import LinkState
from lbbd.subproblems.link_lp.terms import Terms, link_entries
from lbbd.subproblems.link_lp.timing import waiting_rows

# Rounding in the sums of a bound is far below this share of their terms.
_ROUNDING = 1e-13
# A cut is dropped once it has been slack in so many solutions in a row.
_PATIENCE = 3
# The LP begins with links to so many areas and facilities near each area, and areas near the start.
_NEAR = (3, 2, 12)
# Idle links are dropped once there are so many for each row, and so many more.
_COLUMNS_A_ROW, _SPARE_COLUMNS = 1.3, 600
_ROOMIER = 2.5
# From so many areas on, the first-order method takes the place of the simplex.
FIRST_ORDER_AREAS = 40
# That method's links are cheapened by so many times the tolerance, as a share of a trip to the nearest beds.
_MARGIN = 4.0
_NEGLIGIBLE = 1e-9
_LEAST_GAIN = 1e-6  # in the LP's units; ten times the solver's own tolerance


class Flows(NamedTuple):
    """What a solution uses."""

    columns: Floats
    values: Floats
    left: Floats  # [area, kind]
    held: Floats


class Relaxation:
    """The first columns hold the first stage, leave people and let them wait. The links follow."""

    def __init__(
        self, problem: Problem, scenario: int, first_stage: FirstStagePrices, state: LinkState | None,
        tolerance: float = 0.0,
    ) -> None:  # fmt: skip
        self.graph = graph = scenario_graph(problem, scenario)
        self.first_stage, self.make = first_stage, RowMaker(graph, len(problem.opening_cost))
        self._first_shelter = problem.first_shelter
        self._area, self._kind = np.nonzero(graph.people)
        self._people = graph.people[self._area, self._kind].astype(float)
        # Whoever is fetched waits at least until the first vehicle can leave. Leaving them saves that.
        earliest = np.where(graph.carries[:, self._kind], graph.earliest[:, self._area], np.inf)
        soonest = np.nan_to_num(earliest.min(axis=0, initial=np.inf), posinf=0.0)
        waiting = graph.waiting[self._kind]
        self._fixed = float(waiting * soonest @ self._people)
        # Of a type that must move, the LP holds those that serve anyone. Each saves its idle cost.
        self._movers = movers = np.flatnonzero(graph.must_move)
        least, most, price = (part.copy() for part in first_stage)
        least[:, movers] = most[:, movers] = 0
        most[0, movers], price[0, movers] = graph.must_move[movers], -graph.idle_cost[movers]
        self._fixed += float(graph.must_move @ graph.idle_cost)
        self._left_costs = problem.penalty[self._kind] - waiting * soonest
        self._waits = waits = np.flatnonzero(waiting * len(graph.ticks))
        self._wait_costs = waiting[waits] * graph.ticks.max(initial=0.0)
        self._left = slice(first_stage.price.size, first_stage.price.size + len(self._area))
        self._first_link = self._left.stop + len(waits)
        self.rows = self.make([])
        self._ages = np.zeros(0, dtype=np.int64)
        self.columns = np.zeros((0, graph.num_kinds + FIELDS))
        # Shuttles to the nearest beds stay in the LP, or a new cut could be met only by leaving people.
        shuttles = near_columns(graph, 0, 1, 1)
        self._num_shuttles = len(shuttles)
        links = np.vstack((shuttles, near_columns(graph, *_NEAR))) if state is None else state.columns
        links = links[np.sort(np.unique(links, axis=0, return_index=True)[1])] if state is None else links
        self._unit = (
            state.unit if state else _unit(links[:, COST], np.append(self._left_costs, graph.idle_cost))
        )
        self.is_exact = graph.num_areas < FIRST_ORDER_AREAS
        self._lp = LinearProgram(scaled=False) if self.is_exact else FirstOrderProgram()
        trip = shuttles[:, COST].sum() / max(1, len(shuttles))
        self._margin = 0.0 if self.is_exact else _MARGIN * tolerance * trip
        self.cut_rounds = 0 if state is None else state.cut_rounds
        self._lp.add_columns(
            np.zeros((self._first_link, 0)),
            np.concatenate((price.ravel(), self._left_costs, self._wait_costs)) / self._unit,
            np.concatenate((least.ravel(), np.zeros(len(self._area) + len(waits)))),
            np.concatenate((most.ravel(), self._people, self._people[waits])),
        )
        self.add_rows(state.rows if state else base_rows(graph, self.make, problem.first_shelter))
        if len(waits) and not state:
            self.add_rows(
                waiting_rows(graph, self.make, self._area[waits], self._kind[waits], soonest[waits])
            )
        self._add_links(links)
        if state is not None:
            self._ages, self._lp.basis = state.ages.copy(), state.basis

    def add_rows(self, rows: Rows) -> None:
        if not rows.size:
            return
        terms = Terms.of(rows)
        blocks = self._first_entries(rows, terms), link_entries(self.graph, terms, self.columns)
        self._lp.add_rows(sparse.vstack(blocks, format="csr").T, rows.rhs, rows.equation)
        self.rows = join_rows(self.rows, rows)
        self._ages = np.append(self._ages, np.zeros(rows.size, dtype=int))

    def _first_entries(self, rows: Rows, terms: Terms) -> sparse.csr_array:
        """[column, row], for the columns before the links."""
        held, row = np.nonzero(np.tile(rows.held.T != 0, (STEPS, 1)))
        people = np.append(np.arange(len(self._area)), self._waits)
        first, end = terms.first_row[[self._area[people], self._area[people] + 1]]
        column = np.repeat(np.arange(len(people)), end - first)
        own = terms.rows[np.arange(len(column)) + (end - np.cumsum(end - first))[column]]
        by_people = np.stack((rows.left, rows.waited))[
            1 * (column >= len(self._area)), own, self._kind[people[column]]
        ]
        entries = np.append(rows.held[row, held % rows.held.shape[1]], by_people)
        used, columns = entries != 0, np.append(held, self._left.start + column)
        starts = np.searchsorted(columns[used], np.arange(self._first_link + 1)).astype(np.int32)
        matrix = entries[used], np.append(row, own)[used].astype(np.int32), starts
        return sparse.csr_array(matrix, shape=(self._first_link, rows.size))

    def delete_rows(self, doomed: Flags) -> None:
        if doomed.any():
            self._lp.delete_rows(doomed)
            self.rows, self._ages = self.rows.take(~doomed), self._ages[~doomed]

    def _add_links(self, columns: Floats) -> None:
        entries = link_entries(self.graph, Terms.of(self.rows), columns)
        self._lp.add_columns(entries, (columns[:, COST] - self._discounts(columns)) / self._unit)
        self.columns = np.concatenate((self.columns, columns))

    def _discounts(self, columns: Floats) -> Floats:
        """A proof loses a rough dual's error for each link that a plan could have. A margin absorbs that
        error, and is lost only for each link that the LP does have.
        """
        return np.minimum(self._margin, columns[:, COST] / 2)

    def solve(self) -> LpSolution:
        return self._lp.solve()

    @property
    def value(self) -> float:
        """Of the last solution, with the price of what it holds. It proves nothing."""
        return self._fixed + self._unit * self.solve().objective

    @property
    def avoidable(self) -> float:
        """`value` less the penalties, which would otherwise swamp any tolerance."""
        graph, values = self.graph, self.solve().values
        idle = (graph.must_move - values[: len(graph.must_move)]) @ graph.idle_cost
        return abs(self.value - float(values[self._left] @ self._left_costs + idle))

    def flows(self) -> Flows:
        values = self.solve().values
        left = np.zeros((self.graph.num_areas, self.graph.num_kinds))
        left[self._area, self._kind] = values[self._left]
        used = values[self._first_link :] > _NEGLIGIBLE
        held = values[: self._left.start].reshape(STEPS, -1).sum(axis=0)
        held[self._movers] = self.graph.must_move[self._movers]
        return Flows(self.columns[used], values[self._first_link :][used], left, held)

    def price(self) -> tuple[list[Cut], Floats]:
        """What the last duals prove over all links, whatever the solver did; and the links they favour."""
        graph, rows = self.graph, self.rows
        duals = np.nan_to_num(self.solve().duals * self._unit, posinf=0.0, neginf=0.0)
        duals = np.where(rows.equation, duals, np.maximum(duals, 0.0))
        best = best_columns(graph, Terms.of(rows), duals)
        by_place = rows.members.T @ (duals[:, None] * np.hstack((rows.left, rows.waited)))
        savings = self._left_costs - by_place[self._area, self._kind]
        overpaid = by_place[self._area, graph.num_kinds + self._kind][self._waits] - self._wait_costs
        constant = self._fixed + duals @ rows.rhs + np.minimum(savings, 0) @ self._people
        constant -= np.maximum(overpaid, 0) @ self._people[self._waits]
        constant += _most_saved(graph, best[..., REDUCED_COST].min(axis=1, initial=0.0))
        constant -= _ROUNDING * (self._fixed + np.abs(duals) @ (np.abs(rows.rhs) + 1))
        slopes, movers = -(duals @ rows.held), self._movers
        constant += np.minimum(slopes[movers] - graph.idle_cost[movers], 0) @ graph.must_move[movers]
        slopes[movers] = 0
        proof = Cut(float(constant), slopes)
        found = best.reshape(-1, best.shape[-1])
        found = np.unique(
            found[found[:, REDUCED_COST] - self._discounts(found) < -_LEAST_GAIN * self._unit], axis=0
        )
        return [proof, *self._with_scarce_beds(proof, savings)], found

    def _with_scarce_beds(self, proof: Cut, savings: Floats) -> list[Cut]:
        """A proof for choices with too few beds. No link's pay changes if people and beds both cost more."""
        graph, waits = self.graph, self.graph.is_low[self._kind]
        more = float(savings[waits].min(initial=np.inf))
        beds: Floats = np.append(np.zeros(len(graph.must_move)), graph.beds[self._first_shelter :, LOW])
        unhoused = self._people[waits].sum() - graph.beds[: self._first_shelter, LOW].sum()
        if not (0 < more < np.inf and unhoused > 0 and beds.any()):
            return []
        return [Cut(proof.constant + more * unhoused * (1 - _ROUNDING), proof.slopes - more * beds)]

    def lacking(self, columns: Floats) -> Floats:
        """A rough solution may call for links that the LP has, and so may rounding beside huge penalties."""
        return columns[~np.isin(line_keys(columns[:, :COST]), line_keys(self.columns[:, :COST]))]

    def extend(self, columns: Floats, cuts: Rows | None = None) -> None:
        """Add links and cuts, and make room by dropping what the last solution had no use for."""
        solution = self.solve()
        if isinstance(self._lp, FirstOrderProgram):
            columns = self.lacking(columns)
            if cuts is None:
                self._lp.settle()
            else:
                cuts = cuts.take(~np.isin(cuts.keys(), self.rows.keys()))
        if solution.optimal:
            reduced = np.where(solution.basic_columns, -np.inf, solution.reduced_costs)[self._first_link :]
            reduced[: self._num_shuttles] = -np.inf
            each_row = _COLUMNS_A_ROW * (1 if self.is_exact else _ROOMIER)
            room = self._num_shuttles + int(each_row * self.rows.size) + _SPARE_COLUMNS
            if len(reduced) > room and (self.is_exact or cuts is not None):
                doomed = reduced > max(np.sort(reduced)[room - (room - self._num_shuttles) // 4], 0.0)
                self._lp.delete_columns(np.append(np.zeros(self._first_link, dtype=bool), doomed))
                self.columns = self.columns[~doomed]
            if cuts is not None:
                self._ages = np.where(solution.slack_rows, self._ages + 1, 0)
                self.delete_rows((self.rows.role == CUT) & (self._ages >= _PATIENCE))
        if len(columns):
            self._add_links(columns)
        if cuts is not None:
            self.add_rows(cuts)

    def state(self) -> LinkState:
        return LinkState(self.rows, self._ages, self.columns, self._lp.basis, self.cut_rounds, self._unit)


def _most_saved(graph: Graph, least: Floats) -> float:
    """A bound on the reduced costs of any plan's links, from the `least` by way and node. It is not positive.

    Each link serves somebody at both ends, so no place is visited more often than it has people or beds.
    """
    areas, facilities = slice(graph.num_areas), slice(graph.num_areas, graph.start)
    visits = graph.people.sum(axis=1) + graph.beds[:, : LOW + 1].sum(axis=1)
    into_areas = np.minimum(least[FROM_AREA], least[FROM_ELSEWHERE])[areas]
    between_beds = least[FROM_ELSEWHERE, facilities] @ visits[facilities]
    return float((into_areas + least[TO_BEDS, areas]) @ visits[areas] + between_beds)


def _unit(link_costs: Floats, left_costs: Floats) -> float:
    """The LP counts costs in tenths of a typical link's, whatever the currency."""
    typical = next((float(np.median(c[c > 0])) for c in (link_costs, left_costs) if (c > 0).any()), 1.0)
    return max(typical / 10, float(left_costs.max(initial=0.0)) * 1e-9)
