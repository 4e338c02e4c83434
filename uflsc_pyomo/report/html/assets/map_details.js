// The legend, and what is told about the place under the pointer. Names are only ever set as text.
const shortNumber = (value) =>
  value.toLocaleString("en", Math.abs(value) >= 100 ? { maximumFractionDigits: 2 } : { maximumSignificantDigits: 4 });
// A share of a whole, which is rounded neither to none nor to all.
function portion(share) {
  const digits = clamp(-Math.floor(Math.log10(100 * Math.min(share, 1 - share))), 1, 20);
  const rounding = { minimumFractionDigits: digits, maximumFractionDigits: digits, roundingMode: "halfEven" };
  return share.toLocaleString("en", { style: "percent", ...rounding });
}

function fillLegend(list, data, shown, options) {
  const item = (style, label, radius, ...above) => {
    const entry = document.createElement("li");
    if (style) {
      const icon = Object.assign(document.createElement("canvas"), { width: 54, height: 54 });
      const pen = icon.getContext("2d");
      pen.scale(3, 3);
      for (const each of [style, ...above]) drawMark(pen, each, 9, 9, radius);
      entry.append(icon);
    }
    entry.append(label);
    list.append(entry);
  };
  list.replaceChildren();
  const kinds = new Set(shown.sites.map(([, kind]) => kind));
  for (const [kind, style] of Object.entries(SITE_STYLES).reverse()) {
    if (kinds.has(kind)) item(style, data.plan ? style.label : "Site", kind === "opens" ? 4.7 : 5.5);
  }
  if (shown.sites.some(([site]) => isFull(data, site))) {
    item(FULL_STYLE, `Full site (${shortNumber(100 * data.full)}% of its capacity or more)`, 3.8, SITE_STYLES.open);
  }
  for (const [kind, style] of Object.entries(SUPPLIER_STYLES).reverse()) {
    if (shown.suppliers.some(([, own]) => own === kind)) item(style, style.label, 5.5);
  }
  if (shown.lanes.length) item(LANE_STYLE, LANE_STYLE.label, 8);
  if (shown.split.length) item(splitStyle(COLOURS[data.services.length > 1 ? 6 : 0]), "Split client", 6);
  const services = [...data.services.keys()].filter((service) => shown.byService[service].length);
  if (shown.leftOut.length) item(LEFT_OUT_STYLE, LEFT_OUT_STYLE.label, 4.5);
  if (data.services.length > 1 && services.length) item(null, "Clients who want:");
  for (const service of services) {
    item(clientStyle(service), data.services.length > 1 ? data.services[service] : "Client", 4.5);
  }
  if (options.moved && options.lines) item(null, "╌╌ to today's site");
}

function siteDetails(data, site) {
  const open = data.open.get(site);
  const lines = [data.siteNames[site], data.plan ? SITE_STYLES[data.siteKinds[site]].label : "Site"];
  if (data.required.includes(site)) lines.push("Required");
  if (data.barred.includes(site)) lines.push("Must stay closed");
  const [size, ...facts] = data.plan?.siteFacts?.[site] ?? [];
  if (!open) return [...lines, ...(data.unopenedFacts?.[site] ?? [`Opening cost: ${shortNumber(data.opening[site])}`])];
  if (size) lines.push(size);
  const services = open.services.map((service) => data.services[service]).join(", ");
  if (data.services.length > 1 || !services) lines.push(`Services: ${services || "none"}`);
  lines.push(`Clients: ${shortNumber(open.clients)}`);
  if (data.loads.has(site)) {
    const { load, capacity, used, full } = data.loads.get(site);
    lines.push(`Load: ${load}`, `Capacity: ${capacity}${used === "–" ? "" : `, ${used} used`}${full ? " (full)" : ""}`);
  }
  return [...lines, ...facts, `Cost: ${shortNumber(open.cost)}`];
}

function supplierDetails(data, supplier) {
  return [`Supplier ${data.suppliers.names[supplier]}`, ...(data.plan?.supplierFacts[supplier] ?? [])];
}

function clientDetails(data, client) {
  const { plan, today } = data;
  const lines = [`Client ${data.clientNames[client]}`];
  if (data.services.length > 1) lines.push(`Wants: ${data.services[data.wanted[client]]}`);
  lines.push(`Demand: ${shortNumber(data.demand[client])}`);
  if (!plan) return lines;
  const site = plan.assignment[client];
  const label = { "cost per unit": "Unit cost", minutes: "Travel time" }[plan.distanceUnit] ?? "Distance";
  const unit = ["km", "minutes"].includes(plan.distanceUnit) ? ` ${plan.distanceUnit}` : "";
  const length = (distance) => distance.toLocaleString("en", { maximumSignificantDigits: 5 }) + unit;
  const inWords = ({ site, share }) =>
    site < 0 ? `${portion(share)} left out` : (share < 1 ? `${portion(share)} at ` : "") + data.siteNames[site];
  if (isSplit(data, client)) {
    const trip = ({ site, distance }) => (site < 0 ? "" : ` (${unit ? "" : `${label.toLowerCase()} `}${length(distance)})`);
    lines.push("Split:", ...sharesOf(plan, client).map((part) => `  ${inWords(part)}${trip(part)}`));
  } else lines.push(site < 0 ? "Left out" : `Served from: ${data.siteNames[site]}`);
  if (today && hasMoved(data, client)) {
    lines.push(today.assignment[client] < 0 ? "Left out today" : `Today: ${sharesOf(today, client).map(inWords).join(", ")}`);
  }
  if (site < 0) return [...lines, `Cost of leaving it out: ${shortNumber(plan.cost[client])}`];
  if (!isSplit(data, client)) lines.push(`${label}: ${length(plan.distance[client])}`);
  return [...lines, `Cost: ${shortNumber(plan.cost[client])}`];
}

// Open sites are found first, then suppliers, other sites and split clients. All on the very same spot share the tip.
function detailsAt(view, data, shown, x, y) {
  const nearest = (points, candidates, within) => {
    let best = null;
    let least = within ** 2;
    for (const each of candidates) {
      const square = (across(view, points[2 * each]) - x) ** 2 + (down(view, points[2 * each + 1]) - y) ** 2;
      if (square < least) [best, least] = [each, square];
    }
    return best;
  };
  const sites = (unopened) => shown.sites.filter(([, kind]) => (kind === "unopened") === unopened).map(([site]) => site);
  const origins = data.suppliers?.points;
  const suppliers = shown.suppliers.map(([supplier]) => supplier);
  const found = [
    [data.sites, nearest(data.sites, sites(false), 8)],
    [origins, nearest(origins, suppliers, 9)],
    [data.sites, nearest(data.sites, sites(true), 7)],
    [data.clients, nearest(data.clients, shown.split, 6) ?? nearest(data.clients, shown.clients, 12)],
  ].find(([, at]) => at !== null);
  if (!found) return "";
  const spot = pixel(view, ...found);
  const isHere = (points) => (each) =>
    Math.abs(across(view, points[2 * each]) - spot[0]) < 0.5 && Math.abs(down(view, points[2 * each + 1]) - spot[1]) < 0.5;
  const places = suppliers.filter(isHere(origins)).map((each) => supplierDetails(data, each));
  if (found[0] === data.sites) places.unshift(siteDetails(data, found[1]));
  const here = shown.clients.filter(isHere(data.clients));
  here.sort((a, b) => isSplit(data, b) - isSplit(data, a));
  const parts = here.slice(0, places.length ? 1 : 2).map((each) => clientDetails(data, each));
  const more = here.length - parts.length;
  parts.unshift(...places);
  if (more) parts.push([`and ${shortNumber(more)} more here`]);
  return parts.map((lines) => lines.join("\n")).join("\n\n");
}
