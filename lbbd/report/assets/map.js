// The map: places, and an arrow for the people carried along each link.

const PLACE_STYLE = {
  area: { name: "Pickup place", symbol: "circle", color: COLOUR.orange },
  short: { name: "People are left here", symbol: "x", color: COLOUR.red },
  hospital: { name: "Hospital", symbol: "cross", color: COLOUR.ink },
  shelter: { name: "Open shelter", symbol: "square", color: COLOUR.green },
  closed: { name: "Site not opened", symbol: "square-open", color: COLOUR.soft },
};
const ARC_STEPS = 12;
// More would hide the map, and each takes time to draw. Zooming in shows the others.
const MOST_NAMES = 50;
// A public page gives no positions for private homes.
const DRAWN = PLACES.filter((place) => place.x != null);

/** Bent to one side, and more so for high priority, so that flows on one link do not hide each other. */
function arc(from, to, priority) {
  const bend = priority === "high" ? 0.44 : 0.16, dx = to.x - from.x, dy = to.y - from.y;
  const steps = Array.from({ length: ARC_STEPS + 1 }, (_, step) => step / ARC_STEPS);
  return {
    x: steps.map((t) => from.x + t * dx + bend * t * (1 - t) * dy),
    y: steps.map((t) => from.y + t * dy - bend * t * (1 - t) * dx),
  };
}

/** One trace for all flows of a priority and width: a trace each would be slow on a county's map. */
function flowTraces(flows) {
  const most = largest(flows.map((flow) => flow[3]));
  const widest = flows.length > 40 ? 6 : 10;
  const lines = new Map(), heads = [];
  for (const [from, to, priority, count] of flows) {
    const width = Math.max(1, Math.round(widest * Math.sqrt(count / most))), key = `${priority} ${width}`;
    const color = PRIORITY_COLOUR[priority], { x, y } = arc(PLACES[from], PLACES[to], priority);
    if (!lines.has(key)) lines.set(key, { x: [], y: [], line: { color, width, shape: "spline" } });
    lines.get(key).x.push(...x, null);
    lines.get(key).y.push(...y, null);
    const angle = (Math.atan2(x[8] - x[6], y[8] - y[6]) * 180) / Math.PI;
    const link = `${plotText(PLACES[from].label)} → ${plotText(PLACES[to].label)}`;
    heads.push({ x: x[7], y: y[7], angle, color, size: 7 + 1.4 * width, text: `${link}<br>${people(count)}, ${priority} priority` });
  }
  const column = (name) => heads.map((head) => head[name]);
  const marker = { symbol: "triangle-up", angle: column("angle"), size: column("size"), color: column("color"), opacity: 0.9, line: { width: 0 } };
  const keys = Object.entries(PRIORITY_COLOUR).filter(([priority]) => flows.some((flow) => flow[2] === priority));
  return [
    ...[...lines.values()].map((line) => ({ ...line, mode: "lines", opacity: 0.45, hoverinfo: "skip", showlegend: false })),
    { x: column("x"), y: column("y"), mode: "markers", marker, hovertext: column("text"), hoverinfo: "text", showlegend: false },
    ...keys.map(([priority, color]) => ({ x: [null], y: [null], mode: "lines", line: { color, width: 4 }, opacity: 0.7, name: `${priority === "high" ? "High" : "Low"} priority` })),
  ];
}

function placeTraces(scenario) {
  const short = new Set(scenario.causes.map((row) => row.area));
  const dropOffs = new Map(Object.entries(scenario.category.drop_offs));
  const places = PLACES.map((place, number) => {
    const stay = scenario.staying[number], there = stay ? `${people(stay[0] + stay[1])} staying, to be watched` : `${people(scenario.people[number] ?? 0)} waiting`;
    const count = place.kind === "area" ? there : `${people(dropOffs.get(place.id) ?? 0)} brought here`;
    return { ...place, kind: short.has(place.id) ? "short" : place.kind, text: `${plotText(place.label)}<br>${count}` };
  });
  return Object.entries(PLACE_STYLE).map(([kind, { name, symbol, color }]) => {
    const members = places.filter((place) => place.kind === kind && place.x != null);
    return {
      name, x: members.map((place) => place.x), y: members.map((place) => place.y), mode: "markers",
      marker: { symbol, color, size: PLACES.length > 100 && kind === "area" ? 7 : PLACES.length > 25 ? 12 : 16, line: { color: "#fff", width: 1.5 } },
      hovertext: members.map((place) => place.text), hoverinfo: "text",
    };
  });
}

function scaleBar(frame) {
  const scale = frame.width / (frame.x[1] - frame.x[0]), power = 10 ** Math.floor(Math.log10(140 / scale));
  const km = [5, 2].map((step) => step * power).find((length) => length <= 140 / scale) ?? power;
  const x = frame.x[0] + 16 / scale, y = frame.y[0] + 14 / scale;
  return {
    shape: { type: "line", x0: x, x1: x + km, y0: y, y1: y, line: { color: COLOUR.soft, width: 2 } },
    label: { x: x + km / 2, y, yshift: 11, text: `${+km.toPrecision(1)} km`, showarrow: false, font: { size: 12, color: COLOUR.soft } },
  };
}

/** The names that fit in this view, and its scale. */
function mapLettering(frame) {
  const order = ["shelter", "hospital", "area", "closed"];
  const ranked = [...DRAWN].sort((a, b) => order.indexOf(a.kind) - order.indexOf(b.kind));
  const within = (value, [low, high]) => low <= value && value <= high;
  const named = ranked.filter((place) => within(place.x, frame.x) && within(place.y, frame.y)).slice(0, MOST_NAMES);
  const annotations = placeLabels(named, frame, PLACES.length > 25 ? 11 : 13);
  if (!DATA.geographic) return { annotations, shapes: [] };
  const bar = scaleBar(frame);
  return { annotations: [...annotations, bar.label], shapes: [bar.shape] };
}

const drawFlowMap = (scenario) => plotMap([...flowTraces(scenario.flows), ...placeTraces(scenario)], [], () => []);

/** The view holds the places and the `lines`. Returns a function that gives the present view's names and shapes. */
function plotMap(traces, lines, shapesNow) {
  const width = byId("map").clientWidth, height = isNarrow() ? 380 : PLACES.length > 25 ? 680 : PLACES.length > 10 || DATA.map ? 560 : 440;
  const extent = (name) => {
    const values = DRAWN.length ? [...DRAWN, ...lines].flatMap((one) => one[name]) : [0];
    const low = smallest(values), high = largest(values, -Infinity);
    return { middle: (low + high) / 2, size: high - low || 0.01 };
  };
  const x = extent("x"), y = extent("y");
  const longest = Math.min(24, largest(PLACES.map((place) => place.label.length)));
  const scale = Math.min(Math.max(0.75 * width, width - 80 - 10 * longest) / x.size, (height - 90) / y.size);
  const range = ({ middle }, pixels) => [middle - pixels / scale / 2, middle + pixels / scale / 2];
  const hidden = { visible: false, fixedrange: false };
  const xaxis = axis("", { ...hidden, range: range(x, width) });
  const yaxis = axis("", { ...hidden, range: range(y, height), scaleanchor: "x" });
  const lettering = (layout = byId("map").layout) => {
    const { annotations, shapes } = mapLettering({ x: layout.xaxis.range, y: layout.yaxis.range, width: byId("map").clientWidth, height });
    return { annotations, shapes: [...shapesNow(), ...shapes] };
  };
  const top = isNarrow() ? 120 : DATA.map ? 60 : 40;
  draw("map", height + top, traces, { xaxis, yaxis, margin: { l: 0, r: 0, t: top, b: 0 }, plot_bgcolor: "#f8f9fa", ...lettering({ xaxis, yaxis }) });
  byId("map").on("plotly_relayout", (change) => {
    if (!change.annotations) Plotly.relayout("map", lettering());
  });
  return lettering;
}
