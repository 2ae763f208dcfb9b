// The figures of the scenario that is picked.

const STOP_FIELDS = ["place", "arrive", "leave", "leaveBy", "high", "low", "aboard", "slowed", "waited", "detour", "partners", "way", "refuge", "kinds"];
// With more rows than this, a timeline cannot be taken in.
const MOST_PLACE_ROWS = 40;

const stopsOf = (vehicle) => vehicle.stops.map((values) => Object.fromEntries(STOP_FIELDS.map((name, number) => [name, values[number]])));
const atArea = (stop) => PLACES[stop.place].kind === "area";

function showFacts(scenario) {
  const facts = {
    "People waiting": whole(scenario.category.people),
    "Of high priority": whole(scenario.category.high),
    "People left": whole(scenario.left),
    "Vehicles used": whole(scenario.used),
    "Last pickup": scenario.lastOut,
    "Time to spare": scenario.spare,
  };
  const card = ([name, value]) => element("div", {}, [element("dt", {}, [name]), element("dd", {}, [value])]);
  byId("facts").replaceChildren(...Object.entries(facts).map(card));
}

function showCauses(scenario) {
  const limit = (row) => element("span", {}, [element("b", {}, [`${row.cause}. `]), row.reason]);
  const kindOf = (row) => (row.kind ? `${row.priority}, ${DATA.kinds.find(({ id }) => id === row.kind).name}` : row.priority);
  const rows = scenario.causes.map((row) => [labelOf(row.area), kindOf(row), whole(row.people), limit(row), row.remedy]);
  const header = ["Place", "Priority", "Left", "Limit", "What would help"];
  byId("causes").replaceChildren(...(rows.length ? [table(header, rows, [2], [0, 3, 4])] : []));
}

/** Spans are {row, from, to, text}. */
function spanTrace(name, color, spans, width = 0.62) {
  return {
    name, type: "bar", orientation: "h", width, marker: { color }, hoverinfo: "text",
    y: spans.map((span) => span.row), base: spans.map((span) => span.from),
    x: spans.map((span) => span.to - span.from), hovertext: spans.map((span) => span.text),
  };
}

function vehicleSpans(scenario, firstRow) {
  const spans = { empty: [], loaded: [], waiting: [], boarding: [], alighting: [] };
  scenario.vehicles.forEach((vehicle, number) => {
    const stops = stopsOf(vehicle), row = firstRow + number, name = plotText(vehicle.name);
    stops.slice(1).forEach((stop, index) => {
      const before = stops[index], place = plotText(PLACES[stop.place].label), count = stop.high + stop.low;
      const drive = `${name} to ${place}, ${before.aboard} aboard${stop.slowed ? ", slowed by the fire" : ""}`;
      spans[before.aboard ? "loaded" : "empty"].push({ row, from: before.leave, to: stop.arrive, text: drive });
      if (!count) return;
      const text = `${name} ${atArea(stop) ? "picks up" : "drops off"} ${count} at ${place}, ${timeAt(stop.arrive)}`;
      const begins = stop.waited ? scenario.ready[stop.place] : stop.arrive;
      if (stop.waited) spans.waiting.push({ row, from: stop.arrive, to: begins, text: `${name} waits at ${place} until ${timeAt(begins)}` });
      spans[atArea(stop) ? "boarding" : "alighting"].push({ row, from: begins, to: stop.leave, text, place: stop.place });
    });
  });
  return spans;
}

/** The places with the least time to spare, any with people left first. */
function tightestAreas(scenario, due) {
  const spare = new Map(Object.keys(scenario.people).map(Number).filter((area) => scenario.people[area]).map((area) => [area, due(area)]));
  for (const stop of scenario.vehicles.flatMap(stopsOf)) {
    if (spare.has(stop.place)) spare.set(stop.place, Math.min(spare.get(stop.place), due(stop.place) - stop.leave));
  }
  const short = new Set(scenario.causes.map((row) => row.area));
  const rank = (area) => (short.has(PLACES[area].id) ? -1 : spare.get(area));
  byId("timeline-note").textContent = spare.size > MOST_PLACE_ROWS ? `Of the ${whole(spare.size)} places, these ${MOST_PLACE_ROWS} have the least time to spare.` : "";
  return [...spare.keys()].sort((a, b) => rank(a) - rank(b)).slice(0, MOST_PLACE_ROWS);
}

function drawTimeline(scenario) {
  const due = (area) => scenario.deadlines[area] ?? Number.MAX_VALUE;
  const areas = tightestAreas(scenario, due).sort((a, b) => due(a) - due(b));
  const spans = vehicleSpans(scenario, areas.length + 1);
  const labels = [...areas.map((area) => PLACES[area].label), "", ...scenario.vehicles.map((vehicle) => vehicle.name)];
  const windows = areas
    .map((area, row) => ({ row, from: 0, to: scenario.deadlines[area], text: `${plotText(PLACES[area].label)}: deadline at ${timeAt(scenario.deadlines[area] ?? 0)}` }))
    .filter((span) => span.to != null);
  const finish = largest(spans.alighting.map((span) => span.to));
  // A deadline days away would squeeze the routes to nothing, so its bar runs off the edge.
  const end = largest(windows.map((span) => span.to).filter((minute) => !finish || minute < 4 * finish), finish * 1.1 || 1);
  const marks = (points, marker) => ({
    x: points.map((span) => span.to), y: points.map((span) => span.row), mode: "markers", marker,
    hovertext: points.map((span) => span.text), hoverinfo: "text",
  });
  const pickups = spans.boarding.map((span) => ({ ...span, row: areas.indexOf(span.place) })).filter((span) => span.row >= 0);
  const forecastEnd = {
    name: "The forecast ends", x: Array(2).fill(Math.max(0, scenario.ends)), y: [-0.6, labels.length], mode: "lines",
    line: { color: COLOUR.ink, width: 1.5, dash: "dash" }, hoverinfo: "skip",
  };
  const rule = ({ to, row }) => ({ type: "line", x0: to, x1: to, y0: row, y1: labels.length, line: { color: COLOUR.red, width: 1, dash: "dot" } });
  draw("timeline", rowsHeight(labels.length, 21), [
    { ...spanTrace("", "#f9ecdd", windows), showlegend: false, hoverinfo: "skip" },
    spanTrace("Driving empty", "#cfd6dc", spans.empty),
    spanTrace("Waiting for people", "#ecd9a0", spans.waiting),
    spanTrace("Picking up", COLOUR.orange, spans.boarding),
    spanTrace("Carrying people", COLOUR.blue, spans.loaded),
    spanTrace("Dropping off", "#8cc4ab", spans.alighting),
    { ...marks(pickups, { color: COLOUR.orange, size: 6 }), showlegend: false },
    { ...marks(windows, { color: COLOUR.red, size: 10, symbol: "diamond" }), name: "Deadline" },
    ...(scenario.notBy && scenario.ends <= end ? [forecastEnd] : []),
  ], {
    barmode: "overlay", yaxis: rowAxis(labels), xaxis: timeAxis(end * 1.02, { fixedrange: false }),
    shapes: windows.length <= 8 ? windows.map(rule) : [],
  });
}

function drawCurves(scenario) {
  const everyone = scenario.category.people;
  const traces = scenario.curves.map((curve, number) => curveTrace(curve, plotText(DATA.methods[number]), number, number ? 1.6 : 3));
  draw("curves", 360, traces, {
    xaxis: curveAxis(traces),
    yaxis: axis("People evacuated", { range: [0, everyone * 1.1 || 1] }),
    shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: everyone, y1: everyone, layer: "below", line: { color: COLOUR.grey, width: 1 } }],
    annotations: [{ xref: "paper", x: 0.005, y: everyone, yanchor: "bottom", text: `Everyone: ${whole(everyone)}`, showarrow: false, font: { color: COLOUR.soft } }],
  });
}

function drawBeds(scenario) {
  const rows = scenario.beds.map(([place, priority, used, beds], row) => ({ row, from: 0, place, priority, used, beds, text: `${whole(used)} of ${whole(beds)}` }));
  const used = (priority) => rows.filter((row) => row.priority === priority).map((row) => ({ ...row, to: row.used }));
  const annotations = rows.map(({ row, beds, text, priority }) => (
    { x: beds, y: row, text: `${text} ${priority}`, xanchor: "left", xshift: 4, showarrow: false, font: { size: isNarrow() ? 10 : 12, color: COLOUR.soft } }
  ));
  draw("beds", rowsHeight(rows.length, 23), [
    spanTrace("High priority", PRIORITY_COLOUR.high, used("high")),
    spanTrace("Low priority", PRIORITY_COLOUR.low, used("low")),
    spanTrace("Still free", "#dfe4e8", rows.map((row) => ({ ...row, from: row.used, to: row.beds }))),
  ], {
    barmode: "overlay", annotations, yaxis: rowAxis(rows.map((row) => PLACES[row.place].label)),
    xaxis: axis("Beds", { range: [0, (isNarrow() ? 1.9 : 1.2) * largest(rows.map((row) => row.beds), 1)] }),
  });
}
