const data = JSON.parse(document.getElementById("data").textContent);
const view = document.getElementById("view");
// A log axis has no zero, so smaller gaps are drawn at this one.
const LEAST_GAP = 1e-4;
const DASHES = ["solid", "dash", "dot", "dashdot"];

// Plotly reads tags in a name.
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function draw(id, lines, across, up, yaxis) {
  const traces = lines.map((line, number) => ({
    ...line,
    name: asText(line.name),
    mode: "lines",
    line: { shape: "hv", dash: DASHES[number % DASHES.length] },
  }));
  const layout = {
    height: 380,
    margin: { t: 30, r: 10 },
    showlegend: true,
    legend: { orientation: "h", y: -0.25 },
    xaxis: { type: "log", minorloglabels: "complete", title: { text: across } },
    yaxis: { ...yaxis, title: { text: up } },
  };
  return Plotly.react(id, traces, layout, { responsive: true, displaylogo: false, toImageButtonOptions: { format: "svg" } });
}

const drawCurves = () =>
  ["Above the best", "Proven gap"].map((title, measure) => {
    const lines = data.curves[view.selectedIndex][measure].map((line) => ({ ...line, y: line.y.map((gap) => Math.max(gap, LEAST_GAP)) }));
    return draw(`curve-${measure}`, lines, "Seconds", title, { type: "log", dtick: 1, tickformat: ".2~%" });
  });

const profiles = ["Runs with such a plan", "Runs with such a proof"].map((title, measure) =>
  draw(`profile-${measure}`, data.profiles[measure], "Ratio to the fastest", title, { range: [-0.02, 1.02], tickformat: ".0%" }),
);
view.addEventListener("change", drawCurves);
Promise.all([...profiles, ...drawCurves()]).then(() => (document.body.dataset.ready = ""));
