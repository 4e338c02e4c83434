// Unpacks what map_data.py wrote. Points are x, y, x, y, ... with y pointing north.
function unpacked(text, Type) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return new Type(bytes.buffer);
}

function readMap(text) {
  const data = JSON.parse(text);
  const { plan, today, earth } = data;
  for (const [owner, Type, ...keys] of [
    [data, Float32Array, "sites", "clients"],
    [data, Float64Array, "demand", "opening"],
    [data, Int32Array, "wanted"],
    [plan, Int32Array, "assignment"],
    [plan, Float32Array, "distance"],
    [plan, Float64Array, "cost"],
    [today, Int32Array, "assignment"],
    [earth?.outline, Float32Array, "points"],
    [earth?.land, Float32Array, "points"],
    [earth?.borders, Float32Array, "points"],
  ]) {
    if (owner) for (const key of keys) owner[key] = unpacked(owner[key], Type);
  }
  data.open = new Map(
    plan?.open.map(([site, services, clients, cost]) => [site, { services, clients, cost }]),
  );
  const openToday = new Set(today?.open);
  data.siteKinds = data.siteNames.map((_, site) => {
    if (data.open.has(site)) return today && !openToday.has(site) ? "opens" : "open";
    return openToday.has(site) ? "closes" : "unopened";
  });
  data.reach = [0, 0];
  for (const points of [data.sites, data.clients]) {
    points.forEach((at, i) => (data.reach[i % 2] = Math.max(data.reach[i % 2], Math.abs(at))));
  }
  return data;
}

// The sites and clients that the controls leave on the map.
function chosen(data, { service, unopened, moved }) {
  const sites = [];
  data.siteKinds.forEach((kind, site) => {
    const lacks = service >= 0 && data.open.get(site)?.services.includes(service) === false;
    if (kind !== "unopened" || unopened) sites.push([site, lacks ? "lacks" : kind]);
  });
  const byService = data.services.map(() => []);
  data.wanted.forEach((wanted, client) => {
    if (service >= 0 && wanted !== service) return;
    if (moved && data.today.assignment[client] === data.plan.assignment[client]) return;
    byService[wanted].push(client);
  });
  return { sites, byService, clients: byService.flat() };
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
