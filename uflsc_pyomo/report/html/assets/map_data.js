// Unpacks what map_data.py wrote. Points are x, y, x, y, ... with y pointing north.
function unpacked(text, Type) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return new Type(bytes.buffer);
}

function readMap(text) {
  const data = JSON.parse(text);
  const { today, earth } = data;
  for (const [owner, Type, ...keys] of [
    [data, Float32Array, "sites", "clients"],
    [data, Float64Array, "demand", "opening"],
    ...(data.posed ?? []).map((own) => [own, Float64Array, ...["demand", "opening"].filter((key) => key in own)]),
    [data, Int32Array, "wanted"],
    [today, Int32Array, "assignment"],
    [data.suppliers, Float32Array, "points"],
    [earth?.outline, Float32Array, "points"],
    [earth?.land, Float32Array, "points"],
    [earth?.borders, Float32Array, "points"],
    ...Object.values(data.roads ?? {}).map((layer) => [layer, Float32Array, "points"]),
  ]) {
    if (owner) for (const key of keys) owner[key] = unpacked(owner[key], Type);
  }
  for (const [key, Type] of [["assignment", Int32Array], ["distance", Float32Array], ["cost", Float64Array]]) {
    let last;
    for (const plan of data.plans.filter(Boolean)) {
      const { at } = plan[key];
      const values = unpacked(plan[key].values, Type);
      last = plan[key] = at === undefined ? values : last.slice();
      if (at) unpacked(at, Int32Array).forEach((client, i) => (last[client] = values[i]));
    }
  }
  for (const plan of [today, ...data.plans].filter(Boolean)) {
    const rows = plan.split.sort((a, b) => (a[1] < 0) - (b[1] < 0) || b[2] - a[2]);
    plan.split = new Map(rows.map(([client]) => [client, []]));
    for (const [client, site, share, distance] of rows) plan.split.get(client).push({ site, share, distance });
  }
  // A plan's own input is given as far as it differs from the common one.
  const differing = (data.posed ?? []).flatMap(Object.keys);
  const common = Object.fromEntries(differing.map((key) => [key, data[key]]));
  data.posed = data.posed?.map((own) => ({ ...common, ...own }));
  data.reach = [0, 0];
  for (const points of [data.sites, data.clients, data.suppliers?.points ?? []]) {
    points.forEach((at, i) => (data.reach[i % 2] = Math.max(data.reach[i % 2], Math.abs(at))));
  }
  return data;
}

function takePlan(data, index) {
  Object.assign(data, data.posed?.[index]);
  const plan = (data.plan = data.plans[index]);
  data.open = new Map(plan?.open.map(([site, services, clients, cost]) => [site, { services, clients, cost }]));
  data.loads = new Map(plan?.loads?.map(([site, load, capacity, used, full]) => [site, { load, capacity, used, full }]));
  const todays = data.today?.open ?? data.existing;
  const openToday = plan && todays && new Set(todays);
  data.siteKinds = data.siteNames.map((_, site) => {
    if (data.open.has(site) && openToday && !openToday.has(site)) return "opens";
    if (data.open.has(site)) return data.existing ? "stays" : "open";
    return openToday?.has(site) ? "closes" : "unopened";
  });
}

const isLeftOut = (data, client) => data.plan?.assignment[client] < 0;
const isSplit = (data, client) => Boolean(data.plan?.split.has(client));
const isFull = (data, site) => Boolean(data.loads.get(site)?.full);
// The largest first, and last what is left out, with a site below 0.
const sharesOf = (plan, client) => plan.split.get(client) ?? [{ site: plan.assignment[client], share: 1 }];

function hasMoved({ plan, today }, client) {
  const change = new Map();
  for (const [each, sign] of [[plan, 1], [today, -1]]) {
    for (const { site, share } of sharesOf(each, client)) {
      if (site >= 0) change.set(site, (change.get(site) ?? 0) + sign * share);
    }
  }
  return [...change.values()].some((share) => Math.abs(share) > 1e-6);
}

// The sites and clients that the controls leave on the map.
function chosen(data, { service, unopened, moved, lanes }) {
  const sites = [];
  data.siteKinds.forEach((kind, site) => {
    const lacks = service >= 0 && data.open.get(site)?.services.includes(service) === false;
    if (kind !== "unopened" || unopened || !data.plan) sites.push([site, lacks ? "lacks" : kind]);
  });
  const byService = data.services.map(() => []);
  const leftOut = [];
  data.wanted.forEach((wanted, client) => {
    if (service >= 0 && wanted !== service) return;
    if (moved && data.plan && !hasMoved(data, client)) return;
    (isLeftOut(data, client) ? leftOut : byService[wanted]).push(client);
  });
  const clients = byService.flat().concat(leftOut);
  const split = clients.filter((client) => isSplit(data, client));
  return { sites, byService, leftOut, clients, split, ...chosenSupply(data, service, lanes) };
}

// Each supplier with its kind, and a lane for each site that it sends to, with the amount.
function chosenSupply(data, service, withLanes) {
  const lanes = new Map();
  for (const [supplier, site, own, amount] of data.plan?.supplies ?? []) {
    if (service >= 0 && own !== service) continue;
    const key = `${supplier} ${site}`;
    lanes.set(key, { supplier, site, amount: amount + (lanes.get(key)?.amount ?? 0) });
  }
  const used = new Set([...lanes.values()].map(({ supplier }) => supplier));
  const suppliers = (data.suppliers?.names ?? []).map((_, supplier) => [supplier, used.has(supplier) || !data.plan ? "used" : "unused"]);
  return { suppliers, lanes: withLanes ? [...lanes.values()] : [] };
}

// On a world map: the [y, width on the map, true length] of the parallel at y.
function parallelAt(world, y) {
  let low = 0;
  for (let high = world.parallels.length - 1; low < high; ) {
    const middle = (low + high) >> 1;
    if (world.parallels[middle][0] < y) low = middle + 1;
    else high = middle;
  }
  return world.parallels[low];
}
