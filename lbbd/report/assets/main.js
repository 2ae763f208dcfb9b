function showScenario() {
  const scenario = DATA.scenarios[byId("picker").selectedIndex];
  for (const show of [showFacts, showCauses, DATA.map ? drawStreetMap : drawFlowMap, drawTimeline, drawCurves, drawBeds, showSheets]) show(scenario);
}

function describe({ id, chance, left }) {
  const notes = [chance && `chance ${chance}`, left && `${whole(left)} left`].filter(Boolean);
  return notes.length ? `${id} (${notes.join(", ")})` : id;
}

fillOptions(byId("picker"), DATA.scenarios.map(describe), DATA.first).onchange = showScenario;
document.querySelectorAll("table.stacked").forEach(labelCells);
showScenario();
const overall = DATA.tradeOff ? [drawTradeOff] : [drawShelterSets, drawWorkloads, showCategories, drawHistory];
for (const show of overall) show();
document.body.dataset.ready = "true";
