function showScenario() {
  const scenario = DATA.scenarios[byId("picker").selectedIndex];
  for (const show of [showFacts, showCauses, drawMap, drawTimeline, drawCurves, drawBeds, showSheets]) show(scenario);
}

const describe = ({ id, chance, left }) => `${id} (chance ${chance}${left ? `, ${whole(left)} left` : ""})`;
fillOptions(byId("picker"), DATA.scenarios.map(describe), DATA.first).onchange = showScenario;
byId("print-sheets").onclick = printSheets;
showScenario();
drawShelterSets();
drawWorkloads();
showCategories();
drawHistory();
document.body.dataset.ready = "true";
