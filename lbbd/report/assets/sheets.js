// The handouts: a sheet for each driver and for each site. The screen shows one of each, and paper all.

// A sheet's type shrinks through these sizes, in points, until it fits the page.
const PRINT_SIZES = [12, 11, 10, 9, 8.5, 8];
// Below this size, an address or a list of roads is not given twice.
const ROOMY_SIZE = 10;
// In pixels: what A4 and Letter both leave between the margins.
const PAPER = { width: 690, height: 930 };

/** `high` and `low` count whole priorities, and `kinds` the further kinds among them. */
function headCount({ high, low, kinds = [] }) {
  const others = { high, low };
  kinds.forEach((count, number) => (others[DATA.kinds[number].priority] -= count));
  const groups = Object.entries(others).filter(([, count]) => count).map(([priority, count]) => `${whole(count)} ${priority}`);
  const further = kinds.map((count, number) => count && `${whole(count)} ${DATA.kinds[number].name}`);
  return [groups.length && `${groups.join(" and ")} priority`, ...further].filter(Boolean).join(", ");
}

const small = (text) => element("small", {}, [text]);
const particulars = (place) => [place.address, place.contact].filter(Boolean).join(" · ");

function task(stop, number, scenario, next) {
  if (!stop.high && !stop.low) return number ? "Pass through" : "Start";
  const wait = stop.waited ? [small(`They are ready at ${timeAt(scenario.ready[stop.place])}`)] : [];
  const refuge = stop.refuge && `Refuge: ${PLACES[stop.refuge[0]].label}, ${whole(stop.refuge[1])} min`;
  // Where the next stop is the refuge, a crowded sheet need not say so.
  const way = atArea(stop) ? [element("small", { className: stop.refuge?.[0] === next.place ? "repeat" : "" }, [refuge ?? "No refuge by a direct way"])] : [];
  return element("span", {}, [`${atArea(stop) ? "Pick up" : "Drop off"} ${headCount(stop)}`, ...wait, ...way]);
}

function destination(stop, earlier) {
  const isRepeat = earlier.some(({ place }) => place === stop.place);
  const isKnownWay = earlier.findLast(({ place }) => place === stop.place)?.way === stop.way;
  const place = PLACES[stop.place], lines = [element("b", {}, [place.label])];
  if (particulars(place)) lines.push(element("small", { className: isRepeat ? "repeat" : "" }, [particulars(place)]));
  const isKnown = earlier.some((other) => other.place === stop.place && (other.high || other.low));
  if (place.notes && (stop.high || stop.low)) lines.push(element("small", { className: `notes${isKnown ? " repeat" : ""}` }, [place.notes]));
  const roads = WAYS[stop.way]?.roads ?? [];
  if (stop.detour) lines.push(element("small", { className: "detour" }, ["DETOUR: do not take the usual way."]));
  if (roads.length) lines.push(element("small", { className: isKnownWay && !stop.detour ? "repeat" : "" }, [`By ${roads.join(", then ")}`]));
  return element("span", {}, lines);
}

/** The title is part of the table's head, so that a sheet's later pages repeat it. */
function sheet(title, notes, rows) {
  const again = element("th", { colSpan: rows.tHead.rows[0].cells.length }, [title]);
  rows.tHead.prepend(element("tr", { className: "again" }, [again]));
  const body = rows.tBodies[0].rows.length ? [rows] : [];
  return element("article", { className: "sheet" }, [element("h4", {}, [title]), ...notes, ...body]);
}

const note = (text, className = "note") => element("p", { className }, [text]);

function context(scenario, number, count) {
  const start = HAS_CLOCK ? `Starts at ${DATA.clock.beginning}` : "Times are minutes from the start";
  return note(`Sheet ${number + 1} of ${count} · ${DATA.name} · Scenario ${scenario.id} · ${start} · Plan of ${DATA.saved}`);
}

const callLine = () => [
  DATA.revision && note(`${DATA.revision.label}. It replaces every earlier sheet.`, "call"),
  DATA.control && note(`If anything differs from this sheet, call ${DATA.control}`, "call"),
].filter(Boolean);

/** What a replan's `part` says of this vehicle or site, as a list of one note or none. */
const revised = (part, name, lead, className) =>
  DATA.revision && Object.hasOwn(DATA.revision[part], name) ? [note(`${lead} ${DATA.revision[part][name]}`, className)] : [];

const isSpared = (scenario, place) => scenario.notBy && PLACES[place].kind === "area" && scenario.deadlines[place] == null;

function driverSheet(scenario, vehicle, number) {
  const rows = stopsOf(vehicle).map((stop, index, stops) => [
    String(index), destination(stop, stops.slice(0, index)),
    task(stop, index, scenario, stops[index + 1]), index ? timeCell(stop.arrive) : "", index + 1 < stops.length ? timeCell(stop.leave) : "", element("b", {}, [timeCell(stop.leaveBy)]),
    isSpared(scenario, stop.place) ? small(`not by ${timeAt(scenario.ends)}`) : timeCell(scenario.deadlines[stop.place]), whole(stop.aboard),
  ]);
  const stops = stopsOf(vehicle), ending = scenario.notBy && `${timeAt(scenario.ends)}, when the forecast ends`;
  const forecast = [
    ...revised("vehicles", vehicle.name, "FIRST FINISH:", "notice tight"),
    ...revised("turned", vehicle.name, "TURN ROUND.", "notice short"),
    stops.some((stop) => isSpared(scenario, stop.place)) && note(`The fire does not reach the stops without a deadline: ${scenario.notBy}.`),
    ending && stops.at(-1).arrive > scenario.ends && note(`This route is still driving at ${ending}. Nothing is known of the fire after that.`, "notice tight"),
  ];
  const header = ["Stop", "Place", "Task", "Arrive", "Leave", "Leave by", "Deadline", "Aboard"];
  return sheet(vehicle.name, [
    routeSketch(scenario, stops), ...callLine(),
    element("p", { className: "name-line" }, ["Driver's name", element("span", {}), "Phone", element("span", {})]),
    context(scenario, number, scenario.vehicles.length),
    note(`${people(vehicle.people)}, ${whole(vehicle.km)} km. “Leave by” is the latest safe time to leave and still finish this route. If you cannot go on, make for the refuge. High priority needs a hospital.`),
    ...forecast.filter(Boolean),
  ], table(header, rows, [3, 4, 5, 6, 7], [1, 2]));
}

/** Every place that has people or beds in this scenario, with the stops that serve it in order of time. */
function sitesOf(scenario) {
  const wards = new Set(scenario.beds.map(([place]) => place));
  const sites = PLACES.map((place, number) => ({ ...place, number, calls: [] }));
  for (const vehicle of scenario.vehicles) {
    for (const stop of stopsOf(vehicle)) if (stop.high || stop.low) sites[stop.place].calls.push({ ...stop, vehicle: vehicle.name });
  }
  for (const site of sites) site.calls.sort((a, b) => a.arrive - b.arrive);
  return sites.filter((site) => scenario.people[site.number] || scenario.staying[site.number] || wards.has(site.number) || Object.hasOwn(DATA.revision?.sites ?? {}, site.id));
}

function totalOf(counts) {
  const sum = (read) => counts.reduce((total, count) => total + read(count), 0);
  return { high: sum(({ high }) => high), low: sum(({ low }) => low), kinds: DATA.kinds.map((_, number) => sum(({ kinds }) => kinds[number])) };
}

const countLeft = (row) => ({ high: 0, low: 0, [row.priority]: row.people, kinds: DATA.kinds.map(({ id }) => (id === row.kind ? row.people : 0)) });

function siteSheet(scenario, site, number, count) {
  const isArea = site.kind === "area", deadline = scenario.deadlines[site.number];
  const served = totalOf(site.calls);
  const left = totalOf(scenario.causes.filter((row) => row.area === site.id).map(countLeft));
  const summary = [site.calls.length ? `${people(served.high + served.low)} will be ${isArea ? "fetched" : "brought here"}: ${headCount(served)}.` : `No ${DATA.revision ? "further " : ""}vehicle stops here.`];
  if (deadline != null) summary.push(`The deadline for loading is ${timeAt(deadline)}.`);
  if (isSpared(scenario, site.number)) summary.push(`The fire does not reach this place: ${scenario.notBy}.`);
  const [high, low] = scenario.staying[site.number] ?? [];
  const rows = site.calls.map((call) => [
    element("b", {}, [timeCell(call.arrive)]), timeCell(call.leave), call.vehicle, headCount(call),
    call.partners.map((place) => PLACES[place].label).join(isArea ? " or " : "; "),
  ]);
  return sheet(site.label, [
    ...(particulars(site) ? [note(particulars(site), "")] : []),
    ...callLine(),
    context(scenario, number, count),
    ...revised("sites", site.id, "ALREADY UNDER WAY, beside what follows:", "notice tight"),
    note(`${summary.join(" ")} High priority needs a hospital.`, ""),
    ...(left.high || left.low ? [note(`NO VEHICLE IS PLANNED for ${headCount(left)}.`, "notice short")] : []),
    ...(high || low ? [note(`STAYING, TO BE WATCHED: ${headCount({ high, low })}. The forecast keeps the fire away in this scenario, so no vehicle is planned.`, "notice tight")] : []),
  ], table(["Arrives", "Leaves", "Vehicle", isArea ? "Picks up" : "Brings", isArea ? "Going to" : "From"], rows, [], [4]));
}

function offerSheets(ids, names, sheets, otherwise) {
  const select = fillOptions(byId(ids.select), names, 0);
  byId(ids.sheets).replaceChildren(...(sheets.length ? sheets : [otherwise]));
  select.onchange = () => sheets.forEach((node, number) => node.classList.toggle("shown", number === select.selectedIndex));
  select.onchange();
  const buttons = [`print-${ids.one}s`, `print-${ids.one}`, `save-${ids.one}`].map(byId);
  buttons[0].onclick = () => printSheets(sheets);
  buttons[1].onclick = () => printSheets([sheets[select.selectedIndex]]);
  buttons[2].onclick = () => saveSheet(sheets[select.selectedIndex], names[select.selectedIndex], ids.sheets);
  for (const control of [select, ...buttons]) control.disabled = !sheets.length;
}

function showSheets(scenario) {
  const { vehicles } = scenario, sites = sitesOf(scenario);
  offerSheets(
    { select: "vehicle", sheets: "sheets", one: "sheet" }, vehicles.map((vehicle) => vehicle.name),
    vehicles.map((vehicle, number) => driverSheet(scenario, vehicle, number)), "No vehicle moves in this scenario.",
  );
  offerSheets(
    { select: "site", sheets: "site-sheets", one: "site" }, sites.map((site) => site.label),
    sites.map((site, number) => siteSheet(scenario, site, number, sites.length)), "No site has people or beds in this scenario.",
  );
  byId("download").onclick = () => download(scenario);
  byId("download").disabled = !vehicles.length;
}

/** The CSV comes ready-made and gzipped, so that it is the same as the lines of drivers.csv. */
async function download(scenario) {
  const packed = Uint8Array.from(atob(scenario.csv), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  offerFile(await new Response(stream, { headers: { "Content-Type": "text/csv" } }).blob(), `drivers-${scenario.id}`, "csv");
}

const offerFile = (blob, name, ending) =>
  element("a", { href: URL.createObjectURL(blob), download: `${name.replace(/[^\p{L}\p{N}_-]+/gu, "-")}.${ending}` }).click();

/** A page of its own, with this sheet and the style, and neither data nor scripts. */
function saveSheet(node, name, id) {
  const page = document.implementation.createHTMLDocument(name);
  page.documentElement.lang = "en";
  page.head.prepend(...[...document.querySelectorAll("meta, #style")].map((part) => part.cloneNode(true)));
  page.body.append(element("main", { className: "alone" }, [element("div", { id }, [node.cloneNode(true)])]));
  offerFile(new Blob([`<!doctype html>${page.documentElement.outerHTML}`], { type: "text/html" }), name, "html");
}

/** Copies of the sheets are laid out unseen at the paper's width, and each gets the largest type that fits. */
function printSheets(sheets) {
  let tooLong = sheets.map((node) => node.cloneNode(true));
  byId("paper").style.width = `${PAPER.width}px`;
  byId("paper").replaceChildren(...tooLong);
  for (const size of PRINT_SIZES) {
    for (const node of tooLong) {
      node.style.fontSize = `${size}pt`;
      node.classList.toggle("dense", size < ROOMY_SIZE);
    }
    tooLong = tooLong.filter((node) => node.offsetHeight > PAPER.height);
  }
  for (const node of tooLong) node.classList.add("long");
  addEventListener("afterprint", () => byId("paper").replaceChildren(), { once: true });
  print();
}
