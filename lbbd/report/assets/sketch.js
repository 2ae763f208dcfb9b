// The small map on a driver's sheet. It shows that vehicle's stops alone, and needs no script once drawn.

const SKETCH = { width: 300, height: 170, margin: 16, mostStreetPoints: 2500 };
let sketchStreets;

function svg(tag, attributes, children = []) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** From kilometres to the sketch, so that these lines fit. */
function sketchView(lines) {
  const [xs, ys] = ["x", "y"].map((name) => lines.flatMap((line) => line[name]));
  const [left, right, bottom, top] = [smallest(xs), largest(xs, -Infinity), smallest(ys), largest(ys, -Infinity)];
  const fit = (pixels, size) => (pixels - 2 * SKETCH.margin) / (size || 0.01);
  const scale = Math.min(fit(SKETCH.width, right - left), fit(SKETCH.height, top - bottom));
  return (x, y) => [SKETCH.width / 2 + scale * (x - (left + right) / 2), SKETCH.height / 2 - scale * (y - (bottom + top) / 2)];
}

const sketchPath = (lines, view, end = "") =>
  lines.map(({ x, y }) => `M${x.map((east, number) => view(east, y[number]).map((value) => value.toFixed(1))).join("L")}${end}`).join("");

/** The greater streets first. The ways in to places would show other people's homes. */
function streetsInView(view) {
  sketchStreets ??= DATA.map.streets.filter(([, rank]) => rank < 6).sort((a, b) => a[1] - b[1]).map(([, , line]) => decodeLine(line));
  const inView = ([x, y]) => x >= 0 && y >= 0 && x <= SKETCH.width && y <= SKETCH.height;
  let room = SKETCH.mostStreetPoints;
  return sketchStreets.filter(({ x, y }) => room > 0 && x.some((east, number) => inView(view(east, y[number]))) && (room -= x.length));
}

function routeSketch(scenario, stops) {
  const spots = stops.map((stop) => PLACES[stop.place]);
  const straight = (number) => ({ x: [spots[number].x, spots[number + 1].x], y: [spots[number].y, spots[number + 1].y] });
  const lines = stops.slice(1).map((stop, before) => WAYS[stop.way] ?? straight(before)), view = sketchView(lines);
  const drawn = (d, stroke, width, fill = "none") => svg("path", { d, stroke, fill, "stroke-width": width, "stroke-linejoin": "round", "fill-rule": "evenodd" });
  const fire = DATA.map?.fires[DATA.map.fireOf[DATA.scenarios.indexOf(scenario)]].findLast(([minute]) => minute <= stops.at(-1).leave);
  const marks = [...new Set(stops.map((stop) => stop.place))].flatMap((place) => {
    const [x, y] = view(PLACES[place].x, PLACES[place].y), isArea = PLACES[place].kind === "area";
    const first = String(stops.findIndex((stop) => stop.place === place));
    return [
      svg("rect", { x: x - 7.5, y: y - 7.5, width: 15, height: 15, rx: isArea ? 8 : 1, fill: isArea ? "#fff" : COLOUR.ink, stroke: COLOUR.ink }),
      svg("text", { x, y: y + 3.5, "text-anchor": "middle", "font-size": 10, "font-weight": 700, fill: isArea ? COLOUR.ink : "#fff" }, [first]),
    ];
  });
  const caption = `${DATA.geographic ? "North is up" : "Not to scale"}. Numbers are first stops.${fire ? " Shaded: burnt by the end." : ""}`;
  return element("figure", { className: "sketch" }, [
    svg("svg", { viewBox: `0 0 ${SKETCH.width} ${SKETCH.height}`, role: "img", "aria-label": "A map of this route" }, [
      ...(fire ? [drawn(sketchPath(fire[1].map(decodeLine), view, "Z"), COLOUR.red, 0.6, "rgba(222,92,60,.2)")] : []),
      ...(DATA.map ? [drawn(sketchPath(streetsInView(view), view), COLOUR.grey, 0.7)] : []),
      drawn(sketchPath(lines, view), COLOUR.blue, 2.2), ...marks,
    ]),
    element("figcaption", {}, [caption]),
  ]);
}
