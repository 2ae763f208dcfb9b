// The map of a plan that was made on streets or with a fire: the routes as driven, at a time that the reader sets.

// By rank, from motorways down to the way in to a place.
const STREET_WIDTHS = [3, 2.6, 2, 1.5, 0.9, 0.7, 0.7];
// In the order of drawing. A detour is a band beneath its route, which shows whether people are aboard.
const ROUTE_STYLE = {
  detour: { name: "Detour", line: { color: COLOUR.purple, width: 10 }, opacity: 0.3 },
  empty: { name: "Driving empty", line: { color: COLOUR.soft, width: 2 }, opacity: 0.6 },
  loaded: { name: "Carrying people", line: { color: COLOUR.blue, width: 3 } },
};

const runningSums = (steps, total = 0) => steps.map((step) => (total += step));

function decodeLine(steps) {
  const coordinate = (turn) => runningSums(steps.filter((_, number) => number % 2 === turn)).map((value) => value / DATA.map.stepsAKm);
  return { x: coordinate(0), y: coordinate(1) };
}

const WAYS = (DATA.map?.ways ?? []).map((way) => ({ ...decodeLine(way.line), roads: way.roads, shares: runningSums(way.shares) }));

/** Many lines as one trace, since a trace each would be slow. */
function joinedLines(lines, style) {
  const column = (read) => lines.flatMap((line) => [...read(line), null]);
  const hovertext = column((line) => line.x.map(() => line.text));
  return { x: column((line) => line.x), y: column((line) => line.y), hovertext, hoverinfo: "text", mode: "lines", ...style };
}

function streetTraces() {
  const streets = DATA.map.streets.map(([name, rank, line]) => ({ ...decodeLine(line), rank, text: plotText(name) }));
  return STREET_WIDTHS.map((width, rank) =>
    joinedLines(streets.filter((street) => street.rank === rank), { line: { color: "#c3cad1", width }, showlegend: false }));
}

function routeTraces(days) {
  const driven = { detour: new Set(), empty: new Set(), loaded: new Set() };
  for (const { stops } of days) {
    stops.slice(1).forEach((stop, before) => {
      driven[stops[before].aboard ? "loaded" : "empty"].add(stop.way);
      if (stop.detour) driven.detour.add(stop.way);
    });
  }
  const line = (number) => ({ ...WAYS[number], text: plotText(WAYS[number].roads.join(", ")) });
  return Object.entries(driven).map(([kind, ways]) => joinedLines([...ways].map(line), ROUTE_STYLE[kind]));
}

function positionAt(stops, minute) {
  const next = stops.findIndex((stop) => stop.arrive > minute), last = stops.at(next > 0 ? next - 1 : next);
  if (next <= 0 || minute <= last.leave) return { ...PLACES[last.place], aboard: last.aboard };
  const way = WAYS[stops[next].way], share = (DATA.map.sharesAMove * (minute - last.leave)) / (stops[next].arrive - last.leave);
  const ahead = Math.max(1, way.shares.findIndex((reached) => reached >= share));
  const part = (share - way.shares[ahead - 1]) / (way.shares[ahead] - way.shares[ahead - 1] || 1);
  const between = (values) => values[ahead - 1] + Math.min(1, part) * (values[ahead] - values[ahead - 1]);
  return { x: between(way.x), y: between(way.y), aboard: last.aboard };
}

function vehicleMarks(days, minute) {
  const marks = days.map((day) => ({ ...positionAt(day.stops, minute), name: day.name }));
  const hovertext = marks.map((mark) => `${plotText(mark.name)}, ${mark.aboard} aboard`);
  return { x: marks.map((mark) => mark.x), y: marks.map((mark) => mark.y), hovertext };
}

function fireOutlines(scenario) {
  const ringPath = ({ x, y }) => `M${x.map((east, number) => `${east},${y[number]}`).join("L")}Z`;
  const fire = DATA.map.fires[DATA.map.fireOf[DATA.scenarios.indexOf(scenario)]];
  return fire.filter(([, rings]) => rings.length).map(([minute, rings]) => ({ minute, path: rings.map(decodeLine).map(ringPath).join("") }));
}

/** The outlines up to `minute`, the last of them filled, and dotted the one that comes next. */
function fireShapes(outlines, minute) {
  const past = outlines.filter((outline) => outline.minute <= minute), next = outlines[past.length];
  const shape = ({ path }, line, fillcolor = "rgba(0,0,0,0)") => ({ type: "path", path, fillrule: "evenodd", layer: "below", line, fillcolor });
  return [
    ...past.slice(0, -1).map((outline) => shape(outline, { color: "rgba(182,59,47,.3)", width: 0.8 })),
    ...past.slice(-1).map((outline) => shape(outline, { color: COLOUR.red, width: 1.5 }, "rgba(222,92,60,.25)")),
    ...(next ? [shape(next, { color: COLOUR.red, width: 1, dash: "dot" })] : []),
  ];
}

function drawStreetMap(scenario) {
  const everyone = scenario.vehicles.map((vehicle) => ({ name: vehicle.name, stops: stopsOf(vehicle) }));
  const stops = everyone.flatMap((day) => day.stops), outlines = fireOutlines(scenario), slider = byId("minute");
  slider.max = Math.ceil(largest(stops.map((stop) => stop.leave), stops.length ? 1 : (outlines.at(-1)?.minute ?? 1)));
  slider.value = Math.ceil(largest(stops.filter(atArea).map((stop) => stop.leave)));
  const choice = fillOptions(byId("route"), ["All vehicles", ...everyone.map((day) => day.name)], 0);
  const backdrop = streetTraces(), inView = [...new Set(stops.map((stop) => stop.way))].flatMap((way) => WAYS[way] ?? []);
  const fireKey = { name: "Burnt", x: [null], y: [null], mode: "markers", marker: { symbol: "square", size: 14, color: "rgba(222,92,60,.35)" } };
  const fireNow = () => fireShapes(outlines, slider.valueAsNumber);
  const now = () => timeAt(slider.valueAsNumber) + (scenario.notBy && slider.valueAsNumber > scenario.ends ? ", past the forecast" : "");
  choice.onchange = () => {
    const days = choice.selectedIndex ? [everyone[choice.selectedIndex - 1]] : everyone;
    const marker = { symbol: "diamond", size: 10, color: "#ffd23f", line: { color: COLOUR.ink, width: 1.2 } };
    const vehicles = { name: "Vehicle", mode: "markers", marker, hoverinfo: "text", ...vehicleMarks(days, slider.valueAsNumber) };
    const traces = [...backdrop, ...routeTraces(days), ...placeTraces(scenario), ...(outlines.length ? [fireKey] : []), vehicles];
    const lettering = plotMap(traces, inView, fireNow);
    byId("now").value = now();
    slider.oninput = () => {
      byId("now").value = now();
      const { x, y, hovertext } = vehicleMarks(days, slider.valueAsNumber);
      Plotly.update("map", { x: [x], y: [y], hovertext: [hovertext] }, lettering(), [traces.length - 1]);
    };
  };
  choice.onchange();
}
