// Okabe and Ito's colours, which colour-blind readers can tell apart; shapes differ too.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6b6b6b"];
const INK = "#1b2733";
const corners = (count, turn, radius) =>
  Array.from({ length: count }, (_, i) => {
    const angle = (2 * Math.PI * (i + turn)) / count;
    return [radius(i) * Math.sin(angle), -radius(i) * Math.cos(angle)];
  });
const SHAPES = {
  circle: corners(14, 0, () => 1),
  half: corners(14, 0, () => 1).slice(7).concat([[0, -1]]),
  triangle: corners(3, 0, () => 1.4),
  diamond: corners(4, 0, () => 1.3),
  wedge: corners(3, 0.5, () => 1.4),
  spark: corners(8, 0, (i) => (i % 2 ? 0.6 : 1.5)),
  square: corners(4, 0.5, () => 1.3),
  star: corners(10, 0, (i) => (i % 2 ? 0.8 : 1.75)),
  hexagon: corners(6, 0, () => 1.3),
  bar: [[-1, -0.3], [1, -0.3], [1, 0.3], [-1, 0.3]],
  cross: corners(12, 0, (i) => (i % 3 ? 1.45 : 0.55)),
};
const CLIENT_SHAPES = ["circle", "triangle", "diamond", "wedge", "spark"];
// In the order of drawing.
const SITE_STYLES = {
  unopened: { label: "Unopened site", shape: "square", size: 0.8, fill: "#fff0", edge: "#6c7885" },
  lacks: { label: "Open, without this service", shape: "square", size: 1, fill: "#9aa5b0", edge: "#fff" },
  closes: { label: "Site that closes", shape: "cross", size: 1.2, fill: "#b32400", edge: "#fff" },
  open: { label: "Open site", shape: "square", size: 1, fill: INK, edge: "#fff" },
  stays: { label: "Site that stays", shape: "square", size: 1, fill: INK, edge: "#fff" },
  opens: { label: "Site that opens", shape: "star", size: 1.1, fill: "#f0e442", edge: INK },
};
const SUPPLY = "#5b2a86";
// Larger than a site, so that it still shows behind one.
const SUPPLIER_STYLES = {
  unused: { label: "Unused supplier", shape: "hexagon", size: 1.1, fill: "#fff", edge: SUPPLY, bold: 1.4 },
  used: { label: "Supplier", shape: "hexagon", size: 1.25, fill: SUPPLY, edge: "#fff" },
};
const LANE_STYLE = { label: "Supply lane, wider for more", shape: "bar", size: 1, fill: `${SUPPLY}99` };
const clientStyle = (service) => ({
  shape: CLIENT_SHAPES[service % CLIENT_SHAPES.length],
  size: 1,
  fill: COLOURS[service % COLOURS.length],
});
// A ring, which no other mark is.
const LEFT_OUT_STYLE = { label: "Client left out", shape: "circle", size: 1.1, fill: "#fff", edge: "#b3001b", bold: 2 };
// It lies behind the mark of the site, of whatever kind that is.
const FULL_STYLE = { shape: "circle", size: 2.1, fill: "#ffc9a3", edge: "#d55e00", bold: 1.3 };
// Its left half has the colour of the client's service.
const splitStyle = (fill) => ({ shape: "circle", size: 1, fill: "#fff", half: fill, edge: INK, bold: 1.2 });
const ROAD_STYLES = {
  minor: { colour: "#d5d1c8", width: 1, dash: [] },
  major: { colour: "#bdb29c", width: 2.2, dash: [] },
  ferries: { colour: "#8fb0c9", width: 1.4, dash: [6, 4] },
};
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function drawMark(pen, style, x, y, radius) {
  const dot = radius < 1.5 && (!style.edge || style.bold);
  pen.fillStyle = (dot && style.edge) || style.fill;
  if (dot) return pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
  const r = radius * style.size;
  const outline = (shape) => {
    pen.beginPath();
    for (const [dx, dy] of SHAPES[shape]) pen.lineTo(x + r * dx, y + r * dy);
    pen.closePath();
  };
  outline(style.shape);
  pen.fill();
  if (style.half) {
    pen.fillStyle = style.half;
    outline("half");
    pen.fill();
    outline(style.shape);
  }
  if (!style.edge) return;
  pen.strokeStyle = style.edge;
  pen.lineWidth = Math.min(1.2, radius / 4) * (style.bold ?? 1);
  pen.stroke();
}

// A view has its centre x and y, its `scale` in pixels to a unit, and its width and height.
const across = (view, x) => view.width / 2 + (x - view.x) * view.scale;
const down = (view, y) => view.height / 2 - (y - view.y) * view.scale;
const pixel = (view, points, i) => [across(view, points[2 * i]), down(view, points[2 * i + 1])];
const inView = (view, [x, y]) => x > -9 && y > -9 && x < view.width + 9 && y < view.height + 9;

function trace(pen, view, { points, lengths }) {
  pen.beginPath();
  let at = 0;
  for (const length of lengths) {
    let [lastX, lastY] = pixel(view, points, at);
    pen.moveTo(lastX, lastY);
    for (const end = at + length; at < end; at++) {
      const [x, y] = pixel(view, points, at);
      if (Math.abs(x - lastX) + Math.abs(y - lastY) > 1 || at === end - 1) pen.lineTo((lastX = x), (lastY = y));
    }
  }
}

function drawEarth(pen, view, earth) {
  pen.fillStyle = "#fbfaf7";
  pen.fillRect(0, 0, view.width, view.height);
  if (!earth || Math.max(view.width, view.height) / view.scale < earth.narrowest) return;
  trace(pen, view, earth.outline);
  pen.fillStyle = "#e1ecf4";
  pen.fill();
  pen.clip();
  pen.lineWidth = 0.8;
  trace(pen, view, earth.land);
  pen.fillStyle = "#fbfaf7";
  pen.fill("evenodd");
  pen.strokeStyle = "#a9bdcc";
  pen.stroke();
  trace(pen, view, earth.borders);
  pen.strokeStyle = "#b9b4aa";
  pen.stroke();
}

function drawRoads(pen, view, roads) {
  pen.save();
  for (const [name, layer] of Object.entries(roads ?? {}).sort(([a], [b]) => (a === "major") - (b === "major"))) {
    const { colour, width, dash } = ROAD_STYLES[name];
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: dash.length ? "butt" : "round" });
    pen.setLineDash(dash);
    trace(pen, view, layer);
    pen.stroke();
  }
  pen.restore();
}

// A line whose shorter way is round the back of the world leaves at one edge and enters at the other.
function linkToSite(pen, view, data, points) {
  const { world } = data;
  const line = (x1, y1, x2, y2) => {
    if (Math.max(x1, x2) < 0 || Math.min(x1, x2) > view.width) return;
    if (Math.max(y1, y2) < 0 || Math.min(y1, y2) > view.height) return;
    pen.beginPath();
    pen.moveTo(x1, y1);
    pen.lineTo(x2, y2);
    pen.stroke();
  };
  return (from, site) => {
    const [x1, y1] = pixel(view, points, from);
    const [x2, y2] = pixel(view, data.sites, site);
    let [turn, w1, w2] = [0, 0, 0];
    if (world) {
      w1 = parallelAt(world, points[2 * from + 1])[1] * view.scale;
      w2 = parallelAt(world, data.sites[2 * site + 1])[1] * view.scale;
      const middle = across(view, world.meridian);
      turn = Math.round((x1 - middle) / w1 - (x2 - middle) / w2);
    }
    line(x1, y1, x2 + turn * w2, y2);
    if (turn) line(x1 - turn * w1, y1, x2, y2);
  };
}

function drawLinks(pen, view, data, clients, plan) {
  const link = linkToSite(pen, view, data, data.clients);
  for (const client of clients) {
    for (const { site } of sharesOf(plan, client)) if (site >= 0) link(client, site);
  }
}

function drawLanes(pen, view, data, lanes) {
  const link = linkToSite(pen, view, data, data.suppliers?.points);
  const most = lanes.reduce((largest, { amount }) => Math.max(largest, amount), 0);
  const widest = clamp(Math.min(view.width, view.height) / 15 / Math.sqrt(lanes.length), 2, 7);
  Object.assign(pen, { strokeStyle: LANE_STYLE.fill, globalAlpha: 1, lineCap: "round" });
  for (const { supplier, site, amount } of lanes) {
    pen.lineWidth = Math.max((widest * amount) / most, 1.2);
    link(supplier, site);
  }
}

function drawText(pen, text, x, y) {
  pen.strokeStyle = "#fffe";
  pen.lineWidth = 3.5;
  pen.strokeText(text, x, y);
  pen.fillStyle = INK;
  pen.fillText(text, x, y);
}

// The busiest sites are named first and the suppliers last, wherever a name covers no other name or mark.
function drawNames(pen, view, data, sites, suppliers, radius) {
  const load = ({ site }) => data.open.get(site)?.clients ?? 0;
  const places = [...sites]
    .sort((a, b) => load(b) - load(a))
    .map(({ site, at }) => [data.siteNames[site], at, isFull(data, site) ? FULL_STYLE.size : 1.4])
    .concat(suppliers.map(({ supplier, at }) => [data.suppliers.names[supplier], at, 1.6]));
  const taken = places.map(([, [x, y]]) => [x - radius, y - radius, 2 * radius, 2 * radius]);
  for (const [whole, [x, y], size] of places) {
    const letters = [...whole];
    const name = letters.length > 28 ? `${letters.slice(0, 27).join("")}…` : letters.join("");
    const width = pen.measureText(name).width;
    const gap = size * radius + 3;
    const spot = [
      [x + gap, y - 7],
      [x - gap - width, y - 7],
      [x - width / 2, y - gap - 14],
      [x - width / 2, y + gap],
    ].find(
      ([left, top]) =>
        left > 0 && left + width < view.width && top > 0 && top + 14 < view.height &&
        !taken.some(([a, b, w, h]) => left < a + w && a < left + width && top < b + h && b < top + 14),
    );
    if (!spot) continue;
    taken.push([...spot, width, 14]);
    drawText(pen, name, spot[0], spot[1] + 11);
  }
}

function drawScaleBar(pen, view, data) {
  const [, width, length] = data.world ? parallelAt(data.world, view.y) : [0, 1, 1];
  const perPixel = (data.unit * length) / width / view.scale;
  const power = 10 ** Math.floor(Math.log10(120 * perPixel));
  const distance = [5, 2, 1].map((step) => step * power).find((each) => each <= 120 * perPixel) ?? power;
  const [left, y] = [14, view.height - 14];
  const unit = data.world ? " km east to west, mid-map" : data.geographic ? " km" : "";
  const label = distance.toLocaleString("en", { maximumSignificantDigits: 1 }) + unit;
  pen.fillStyle = "#fffd";
  pen.fillRect(left - 6, y - 22, Math.max(distance / perPixel, pen.measureText(label).width + 4) + 12, 28);
  pen.stroke(new Path2D(`M${left} ${y - 5}v5h${distance / perPixel}v-5`));
  drawText(pen, label, left + 4, y - 8);
}

// Marks shrink and lines fade as the view gets crowded.
function drawMap(pen, view, data, shown, options) {
  pen.save();
  pen.lineJoin = "round";
  pen.save();
  drawEarth(pen, view, data.earth);
  drawRoads(pen, view, data.roads);
  const visible = shown.clients.filter((client) => inView(view, pixel(view, data.clients, client)));
  const room = (count) => Math.sqrt((view.width * view.height) / (count + 1));
  const radius = clamp(room(visible.length) / 12, 0.6, 4);
  if (data.plan && options.lines) {
    pen.lineWidth = clamp(radius / 3, 0.4, 1.3);
    pen.globalAlpha = clamp(room(visible.length) / 45, 0.06, 0.6);
    if (options.moved) {
      pen.strokeStyle = INK;
      pen.setLineDash([3, 4]);
      drawLinks(pen, view, data, shown.clients, data.today);
      pen.setLineDash([]);
    }
    shown.byService.forEach((clients, service) => {
      pen.strokeStyle = clientStyle(service).fill;
      drawLinks(pen, view, data, clients, data.plan);
    });
    Object.assign(pen, { strokeStyle: INK, globalAlpha: 0.8, lineWidth: clamp(radius / 2.5, 0.8, 1.6) });
    drawLinks(pen, view, data, shown.split, data.plan);
  }
  drawLanes(pen, view, data, shown.lanes);
  pen.restore();
  const styles = data.services.map((_, service) => clientStyle(service));
  // In the order of the input, so that no service buries the others.
  for (const client of Int32Array.from(visible).sort()) {
    const style = isLeftOut(data, client) ? LEFT_OUT_STYLE : styles[data.wanted[client]];
    drawMark(pen, style, ...pixel(view, data.clients, client), radius);
  }
  const sites = shown.sites
    .map(([site, kind]) => ({ site, kind, at: pixel(view, data.sites, site) }))
    .filter(({ at }) => inView(view, at));
  const notable = sites.filter(({ kind }) => kind !== "unopened" || !data.plan);
  const siteRadius = clamp(room(notable.length) / 19, 2, 7);
  for (const { site, at } of sites) if (isFull(data, site)) drawMark(pen, FULL_STYLE, ...at, siteRadius);
  for (const client of shown.split) {
    const style = splitStyle(styles[data.wanted[client]].fill);
    drawMark(pen, style, ...pixel(view, data.clients, client), clamp(1.7 * radius, 4, 6.5));
  }
  const suppliers = shown.suppliers
    .map(([supplier, kind]) => ({ supplier, kind, at: pixel(view, data.suppliers.points, supplier) }))
    .filter(({ at }) => inView(view, at));
  for (const { kind, at } of suppliers) drawMark(pen, SUPPLIER_STYLES[kind], ...at, Math.max(siteRadius, 5));
  for (const [kind, style] of Object.entries(SITE_STYLES)) {
    for (const site of sites) if (site.kind === kind) drawMark(pen, style, ...site.at, siteRadius);
  }
  pen.font = "600 12px system-ui, sans-serif";
  if (room(notable.length) > 85) drawNames(pen, view, data, notable, suppliers, siteRadius);
  pen.font = "12px system-ui, sans-serif";
  pen.strokeStyle = INK;
  pen.lineWidth = 1.5;
  drawScaleBar(pen, view, data);
  pen.restore();
}
