const SCENARIO_FIGURES = [DATA.map ? drawStreetMap : drawFlowMap, ...(DATA.public ? [] : [drawTimeline]), drawCurves, drawBeds];
const OVERALL = DATA.tradeOff ? [drawTradeOff] : [drawFleets, drawShelterSets, drawWorkloads, showCategories, drawHistory];
const picked = () => DATA.scenarios[byId("picker").selectedIndex];

function showScenario() {
  for (const show of [showFacts, showCauses, ...SCENARIO_FIGURES, ...(DATA.public ? [] : [showSheets])]) show(picked());
}

function describe({ id, chance, left }) {
  const notes = [chance && `chance ${chance}`, left && `${whole(left)} left`].filter(Boolean);
  return notes.length ? `${id} (${notes.join(", ")})` : id;
}

fillOptions(byId("picker"), DATA.scenarios.map(describe), DATA.first).onchange = showScenario;
document.querySelectorAll("table.stacked").forEach(labelCells);
showScenario();
for (const show of OVERALL) show();
// When a phone is turned, legends and labels need another layout, which plotly's own resizing does not give.
NARROW.onchange = () => {
  if (!byId("map").clientWidth) return; // Only sheets are being printed.
  for (const show of SCENARIO_FIGURES) show(picked());
  for (const show of OVERALL) show();
};
document.body.dataset.ready = "true";
