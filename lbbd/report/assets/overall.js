// The figures that do not depend on the scenario picker.

/** A scatter of {x, y, label, text, group}, labelled in order where there is room. Points are styled by group. */
function drawChoices(id, points, styles, xaxis, yaxis, labelled = points) {
  const padded = (values, share) => {
    const low = values.length ? smallest(values) : 0, high = largest(values, low), room = (high - low || Math.abs(high) || 1) * share;
    return [low - room, high + room];
  };
  const x = padded(points.map((point) => point.x), 0.12);
  const y = padded(points.flatMap((point) => [point.low ?? point.y, point.high ?? point.y]), 0.14);
  const frame = { x, y, width: byId(id).clientWidth - 90, height: 300 };
  const traces = Object.entries(styles).map(([group, style]) => {
    const members = points.filter((point) => point.group === group), column = (read) => members.map(read);
    const error_y = {
      visible: members.some((point) => point.high != null), color: COLOUR.grey, thickness: 1.2, width: 3,
      array: column((point) => point.high - point.y), arrayminus: column((point) => point.y - point.low),
    };
    return { ...style, error_y, mode: "markers", x: column((p) => p.x), y: column((p) => p.y), hovertext: column((p) => p.text), hoverinfo: "text" };
  });
  draw(id, 390, traces, { xaxis: { ...xaxis, range: x }, yaxis: { ...yaxis, range: y }, annotations: placeLabels(labelled, frame) });
}

const CHOSEN_STYLE = { name: "This plan", marker: { color: COLOUR.green, size: 15, symbol: "diamond" } };

function drawShelterSets() {
  if (!byId("shelter-sets")) return;
  // Whole names would not fit beside the points, so long ones are numbered and listed below.
  const sites = PLACES.filter((place) => place.kind === "shelter" || place.kind === "closed");
  const numbered = sites.some((site) => site.label.length > 6);
  const tag = (id) => (numbered ? sites.findIndex((site) => site.id === id) + 1 : labelOf(id));
  byId("site-key").textContent = numbered && sites.length <= 30 ? sites.map((site) => `${tag(site.id)}: ${site.label}`).join(" · ") : "";
  const points = DATA.shelters.filter((option) => option.nearest_minutes != null).map((option) => {
    const [label, names] = [tag, labelOf].map((name) => option.shelters.map(name).join(" + ") || "None");
    const group = option.chosen ? "chosen" : option.enough_beds ? "enough" : "short";
    return { x: option.opening_cost, y: option.nearest_minutes, label, group, text: `${plotText(names, 150)}<br>${option.nearest_minutes.toFixed(1)} minutes` };
  });
  const chosen = points.filter((point) => point.group === "chosen"), others = points.filter((point) => point.group !== "chosen");
  const size = points.length > 16 ? 6 : 10;
  drawChoices("shelter-sets", points, {
    short: { name: "Too few beds in some scenario", marker: { color: COLOUR.soft, size, symbol: "circle-open" } },
    enough: { name: "Enough beds", marker: { color: COLOUR.blue, size } },
    chosen: CHOSEN_STYLE,
  }, axis(costTitle("Opening cost"), { zeroline: false }), axis("Minutes to the nearest shelter"), points.length > 16 ? chosen : [...chosen, ...others]);
}

function drawTradeOff() {
  if (!DATA.tradeOff.length) return;
  const points = DATA.tradeOff.map((point) => ({ ...point, text: `${plotText(point.label)}<br>${point.summary}` }));
  drawChoices("cost-risk", points, {
    chosen: { ...CHOSEN_STYLE, name: "The choice under test" },
    efficient: { name: "Worth considering", marker: { color: COLOUR.blue, size: 10 } },
    beaten: { name: "Another is at least as cheap and as safe", marker: { color: COLOUR.soft, size: 9, symbol: "circle-open" } },
  }, axis(costTitle("Expected cost")), axis("Chance that anyone is left", { ticksuffix: "%" }));
}

function drawFleets() {
  if (!byId("fleet-costs")) return;
  const points = DATA.clearance.fleets.filter((row) => !row.leavesMore).map((row, number) => ({
    x: row.minutes, y: row.cost, label: whole(row.vehicles), group: number ? "smaller" : "chosen",
    text: [row.fleet, row.finish, row.price].map((text) => plotText(text)).join("<br>"),
  }));
  drawChoices("fleet-costs", points, {
    chosen: CHOSEN_STYLE, smaller: { name: "A smaller fleet", marker: { color: COLOUR.blue, size: 10 } },
  }, axis(`Minutes until the last person is ${DATA.clearance.until}`), axis(costTitle("Expected cost")));
}

function drawWorkloads() {
  const column = (read) => DATA.use.map(read);
  const spans = column((use, row) => ({ row, from: 0, to: use.mean_km, text: `${whole(use.mean_km)} km (${whole(use.least_km)} to ${whole(use.most_km)})` }));
  const error_x = {
    array: column((use) => use.most_km - use.mean_km), arrayminus: column((use) => use.mean_km - use.least_km),
    color: COLOUR.ink, thickness: 1, width: 3,
  };
  draw("use", rowsHeight(spans.length, 20) - 30, [{ ...spanTrace("", "#8fb6d6", spans), base: undefined, error_x }], {
    showlegend: false, margin: { l: 10, r: 16, t: 10, b: 48 },
    xaxis: axis("Kilometres", { rangemode: "tozero" }), yaxis: rowAxis(column((use) => use.name)),
  });
  const distances = DATA.km.map((km) => new Map(Object.entries(km)));
  const types = [...new Set(distances.flatMap((km) => [...km.keys()]))];
  const traces = distances.map((km, number) => ({
    type: "bar", orientation: "h", name: plotText(DATA.methods[number]), marker: { color: SERIES[number] },
    y: types.map((_, row) => row), x: types.map((type) => km.get(type) ?? null),
    text: types.map((type) => whole(km.get(type))), textposition: "outside", cliponaxis: false, hoverinfo: "skip",
  }));
  draw("distances", rowsHeight(types.length, 76), traces, { xaxis: axis("Average kilometres a vehicle"), yaxis: rowAxis(types) });
}

function showCategories() {
  const scenarios = DATA.compared.map((number) => DATA.scenarios[number]);
  const row = (name, read) => tableRow("td", [name, ...scenarios.map((scenario) => read(scenario.category, scenario))]);
  const dropOffs = (category, place) => (Object.hasOwn(category.drop_offs, place.id) ? category.drop_offs[place.id] : 0);
  const used = PLACES.filter((place) => place.kind === "shelter" || DATA.scenarios.some((s) => dropOffs(s.category, place)));
  const heading = (number, column) => {
    const select = fillOptions(element("select", { ariaLabel: `Column ${column + 1}` }), DATA.scenarios.map((s) => s.id), number);
    select.onchange = () => {
      DATA.compared[column] = select.selectedIndex;
      showCategories();
    };
    return element("div", {}, [DATA.scenarios[number].id, select]);
  };
  byId("categories").replaceChildren(
    tableRow("th", ["", ...DATA.compared.map(heading)]),
    row("Chance", (_, scenario) => scenario.chance),
    row("People", (category) => whole(category.people)),
    row("Of high priority", (category) => whole(category.high)),
    row("Average deadline", (category) => (category.mean_deadline == null ? "–" : timeAt(category.mean_deadline))),
    ...used.map((place) => row(`Brought to ${place.label}`, (category) => whole(dropOffs(category, place)))),
    row("Left", (_, scenario) => whole(scenario.left)),
    ...Object.keys(scenarios[0].category.minutes_to).map((percent) => row(`${percent}% out by`, (category) => timeBy(category.minutes_to[percent]))),
  );
  const traces = scenarios.map((scenario, number) => curveTrace(scenario.curves[0], plotText(scenario.id, 36), number));
  draw("category-curves", 380, traces, { xaxis: curveAxis(traces), yaxis: axis("People evacuated", { rangemode: "tozero" }) });
}

function drawHistory() {
  if (!DATA.history.length) return;
  const column = (number) => DATA.history.map((step) => step[number]);
  const line = (name, number, color) => ({
    name, x: column(0), y: column(number), mode: "lines+markers", marker: { size: 5 },
    line: { shape: "hv", color, width: 2.4 }, hovertemplate: "%{y:,.1f} at %{x:.1f} s",
  });
  // The first plan leaves everyone, at a cost that would flatten the rest of the picture.
  const [, cost, bound] = DATA.history.at(-1), bounds = column(2).filter((value) => value != null);
  const high = largest(column(1).filter((value) => value <= 1.5 * cost));
  const low = smallest([bound ?? cost, ...bounds.filter((value) => value >= 0.7 * bound)]);
  const room = 0.08 * (high - low || cost || 1);
  const traces = [line("Best plan", 1, COLOUR.blue), ...(bounds.length ? [line("Proven floor", 2, COLOUR.green)] : [])];
  draw("history", 330, traces, { xaxis: axis("Seconds into the run", { rangemode: "tozero" }), yaxis: axis(costTitle("Cost"), { range: [low - room, high + room] }) });
}
