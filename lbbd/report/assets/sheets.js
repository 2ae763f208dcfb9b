// The drivers' sheets: one on the screen, all of them on paper.

function task(stop, number) {
  const groups = [stop.high && `${stop.high} high`, stop.low && `${stop.low} low`].filter(Boolean);
  if (groups.length) return `${atArea(stop) ? "Pick up" : "Drop off"} ${groups.join(", ")}`;
  return number ? "Pass through" : "Start";
}

function sheet(scenario, vehicle) {
  const rows = stopsOf(vehicle).map((stop, number) => [
    String(number), PLACES[stop.place].label, task(stop, number), whole(stop.arrive), whole(stop.leave), whole(stop.aboard),
    stop.place in scenario.deadlines ? whole(Math.floor(scenario.deadlines[stop.place])) : "",
  ]);
  const summary = `Scenario ${scenario.id}: ${people(vehicle.people)}, ${whole(vehicle.km)} km. Minutes from the start; high and low priority.`;
  return element("article", { className: "sheet" }, [
    element("h4", {}, [vehicle.name]),
    element("p", { className: "note" }, [summary]),
    table(["Stop", "Place", "Task", "Arrive", "Leave", "Aboard", "Deadline"], rows, [3, 4, 5, 6]),
  ]);
}

function showSheets(scenario) {
  const sheets = scenario.vehicles.map((vehicle) => sheet(scenario, vehicle));
  const select = fillOptions(byId("vehicle"), scenario.vehicles.map((vehicle) => vehicle.name), 0);
  byId("sheets").replaceChildren(...(sheets.length ? sheets : ["No vehicle moves in this scenario."]));
  select.onchange = () => sheets.forEach((node, number) => node.classList.toggle("shown", number === select.selectedIndex));
  select.onchange();
  byId("download").onclick = () => download(scenario);
  for (const id of ["vehicle", "download", "print-sheets"]) byId(id).disabled = !sheets.length;
}

/** The CSV comes ready-made and gzipped, so that it is the same as the lines of drivers.csv. */
async function download(scenario) {
  const packed = Uint8Array.from(atob(scenario.csv), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const href = URL.createObjectURL(await new Response(stream, { headers: { "Content-Type": "text/csv" } }).blob());
  element("a", { href, download: `drivers-${scenario.id.replace(/[^\p{L}\p{N}_-]+/gu, "-")}.csv` }).click();
}

function printSheets() {
  document.body.classList.add("sheets-only");
  addEventListener("afterprint", () => document.body.classList.remove("sheets-only"), { once: true });
  print();
}
