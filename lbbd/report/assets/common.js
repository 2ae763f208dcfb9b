// What all figures share. Users' text reaches the page only through `element` and `plotText`.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const PLACES = DATA.places;
const COLOUR = {
  ink: "#1f2a33", soft: "#56636e", line: "#e6eaed", grey: "#b9c2ca",
  blue: "#1f6aa5", orange: "#d9822b", green: "#2c8561", red: "#b63b2f", purple: "#8465a8",
};
const SERIES = [COLOUR.blue, COLOUR.orange, COLOUR.green, COLOUR.purple, COLOUR.soft];
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
const PRIORITY_COLOUR = { high: COLOUR.purple, low: COLOUR.blue };
const FONT = getComputedStyle(document.body).fontFamily;
// As in style.css.
const NARROW = matchMedia("screen and (max-width: 700px)");
const isNarrow = () => NARROW.matches;

const whole = (value) => (value == null ? "–" : Math.round(value).toLocaleString("en-US"));
const counted = (count, one, many = `${one}s`) => `${whole(count)} ${count === 1 ? one : many}`;
const people = (count) => counted(count, "person", "people");
const largest = (values, least = 0) => values.reduce((a, b) => Math.max(a, b), least);
const smallest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const LABELS = new Map(PLACES.map((place) => [place.id, place.label]));
const labelOf = (id) => LABELS.get(id);
const costTitle = (title) => (DATA.currency ? `${title}, ${plotText(DATA.currency, 20)}` : title);

/** A long name loses its middle, since the end often tells two branches apart. */
function shortened(text, most) {
  const letters = [...text.replace(/\s+/g, " ")];
  if (letters.length <= most) return letters.join("");
  const end = letters.slice(-Math.min(12, most >> 1)).join("").replace(/^\S*\s+(?=\S)/, "");
  const start = letters.slice(0, most - [...end].length - 1).join("").replace(/(.{12,})\s\S*$/, "$1");
  return `${start}…${end}`;
}

/** Plotly reads tags and entities in its labels. */
const plotText = (text, most = Infinity) => shortened(text, most).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** Strings among the children become text nodes, never markup. */
function element(tag, properties, children = []) {
  const node = Object.assign(document.createElement(tag), properties);
  for (const child of children) node.append(child);
  return node;
}

/** `numbers` and `wide` are columns: those set to the right, and those that take a whole line on a phone. */
function tableRow(tag, cells, numbers = [], wide = []) {
  const className = (column) => (numbers.includes(column) ? "number" : wide.includes(column) ? "wide" : "");
  return element("tr", {}, cells.map((content, column) => element(tag, { className: className(column) }, [content])));
}

function table(header, rows, numbers, wide) {
  return labelCells(element("table", { className: "stacked" }, [
    element("thead", {}, [tableRow("th", header, numbers)]),
    element("tbody", {}, rows.map((cells) => tableRow("td", cells, numbers, wide))),
  ]));
}

/** On a phone, a row becomes a block in which each cell carries its column's name. */
function labelCells(node) {
  const header = [...node.tHead.rows[0].cells].map((cell) => cell.textContent);
  for (const cell of node.querySelectorAll("td")) if (cell.textContent) cell.dataset.label = header[cell.cellIndex];
  return node;
}

function fillOptions(select, labels, chosen) {
  select.replaceChildren(...labels.map((label, number) => new Option(label, number, false, number === chosen)));
  return select;
}

function axis(title, settings = {}) {
  return {
    title: { text: title, standoff: 10 }, type: "linear", gridcolor: COLOUR.line, zerolinecolor: COLOUR.grey,
    automargin: true, fixedrange: true, separatethousands: true, exponentformat: "none", ...settings,
  };
}

/** Rows go by number, top down: as categories, plotly would merge equal names and read "12" as a value. */
function rowAxis(labels) {
  return axis("", {
    tickvals: labels.map((_, row) => row), ticktext: labels.map((label) => plotText(label, isNarrow() ? 17 : 44)),
    range: [labels.length - 0.4, -0.6], showgrid: false, zeroline: false, ticklabelstandoff: 6,
    tickfont: { size: labels.length > 40 || isNarrow() ? 10 : 12 },
  });
}

const rowsHeight = (rows, pitch) => 105 + rows * (rows > 40 ? 14 : pitch);

function draw(id, height, traces, layout) {
  const target = byId(id);
  if (!target) return;
  // A phone stacks the legend's entries, which would take their room from the figure.
  if (isNarrow() && layout.showlegend !== false && !layout.margin) height += 16 * traces.filter((trace) => trace.name).length;
  target.style.height = `${height}px`;
  const base = {
    height,
    margin: { l: 10, r: 16, t: 40, b: 48 },
    font: { family: FONT, size: isNarrow() ? 11 : 13, color: COLOUR.ink },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    // On a phone, a drag must scroll the page.
    dragmode: isNarrow() ? false : "zoom",
    hovermode: "closest",
    hoverlabel: { bgcolor: "#fff", bordercolor: COLOUR.grey, font: { color: COLOUR.ink }, namelength: -1 },
  };
  Plotly.newPlot(target, traces, { ...base, ...layout }, { displayModeBar: false, responsive: true, showTips: false });
}

function curveTrace(curve, name, number, width = 1.8) {
  const line = { shape: "hv", color: SERIES[number], dash: DASHES[number], width };
  return { ...curve, name, mode: "lines", line, text: curve.x.map(timeBy), hovertemplate: "%{y:,} out by %{text}" };
}

const curveAxis = (curves) => timeAxis(1.03 * largest(curves.map((curve) => curve.x.at(-1)), 1));

/** Labels for `points`, most important first, each where it covers no other and stays in view. Some may get none. */
function placeLabels(points, frame, size = 12) {
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = `${size}px ${FONT}`;
  const pixels = (value, [low, high], length) => (length * (value - low)) / (high - low);
  const toPixels = (point) => [pixels(point.x, frame.x, frame.width), pixels(point.y, frame.y, frame.height)];
  const boxes = points.map(toPixels).map(([x, y]) => ({ x, y, width: 14, height: 14 }));
  const inView = (box) => box.x >= box.width / 2 && box.x + box.width / 2 <= frame.width;
  const apart = (a, b) => Math.abs(a.x - b.x) * 2 >= a.width + b.width || Math.abs(a.y - b.y) * 2 >= a.height + b.height;
  const letters = isNarrow() ? 20 : 36;
  return points.flatMap((point, number) => {
    const [x, y] = toPixels(point);
    const width = ruler.measureText(shortened(point.label, letters)).width + 6, height = size + 3;
    const across = width / 2 + 11, down = height / 2 + 10;
    const sides = [[0, down], [0, -down], [across, 0], [-across, 0], [across - 3, down - 3], [3 - across, 3 - down], [3 - across, down - 3], [across - 3, 3 - down]];
    for (const [xshift, yshift] of sides) {
      const box = { x: x + xshift, y: y + yshift, width, height };
      if (inView(box) && boxes.every((other, index) => index === number || apart(box, other))) {
        boxes.push(box);
        const text = plotText(point.label, letters);
        const style = { showarrow: false, font: { size }, bgcolor: "rgba(255,255,255,.75)", borderpad: 0 };
        return [{ x: point.x, y: point.y, xshift, yshift, text, xanchor: "center", yanchor: "middle", ...style }];
      }
    }
    return [];
  });
}
