// Pan, zoom and hover. While a large map moves, its last picture is shifted instead of redrawn.
function startMap(figure) {
  const data = readMap(figure.querySelector("script").textContent);
  const [canvas, tip] = figure.querySelector(".stage").children;
  const control = (name) => figure.querySelector(`[name=${name}]`);
  const pen = canvas.getContext("2d");
  const picture = document.createElement("canvas");
  const view = { x: 0, y: 0, scale: 1, width: 0, height: 0 };
  const pointers = new Map();
  let options, shown, drawn, wholeScale, timer;
  let slow = false;

  function draw(sharpness = Math.max(devicePixelRatio, 1)) {
    clearTimeout(timer);
    if (!view.width) return;
    const start = performance.now();
    picture.width = canvas.width = Math.round(view.width * sharpness);
    picture.height = canvas.height = Math.round(view.height * sharpness);
    pen.scale(sharpness, sharpness);
    drawMap(pen, view, data, shown, options);
    picture.getContext("2d").drawImage(canvas, 0, 0);
    drawn = { ...view };
    slow = performance.now() - start > 30 || shown.clients.length > 5000;
  }

  function moved() {
    tip.hidden = true;
    view.x = clamp(view.x, -1, 1);
    view.y = clamp(view.y, -1, 1);
    canvas.classList.toggle("zoomed", view.scale > 1.01 * wholeScale);
    if (!slow) return draw();
    const [width, height] = [drawn.width, drawn.height].map((size) => (size * view.scale) / drawn.scale);
    pen.clearRect(0, 0, view.width, view.height);
    pen.drawImage(picture, across(view, drawn.x) - width / 2, down(view, drawn.y) - height / 2, width, height);
    clearTimeout(timer);
    timer = setTimeout(() => draw(), 180);
  }

  function pan(dx, dy) {
    view.x -= dx / view.scale;
    view.y += dy / view.scale;
  }

  function zoom(factor, x = view.width / 2, y = view.height / 2) {
    const [dx, dy] = [x - view.width / 2, y - view.height / 2];
    pan(-dx, -dy);
    view.scale = clamp(view.scale * factor, wholeScale / 2, wholeScale * 20000);
    pan(dx, dy);
    moved();
  }

  function reset() {
    Object.assign(view, { x: 0, y: 0, scale: wholeScale });
    moved();
  }

  function resize() {
    const width = canvas.clientWidth;
    if (!width || width === view.width) return;
    const [east, north] = data.reach.map((reach) => 2 * Math.max(reach, 0.05));
    const tallest = figure.closest(".plot") ? 540 : 620;
    const height = Math.round(clamp((width * north) / east + 40, 300, tallest));
    const zoomed = wholeScale ? view.scale / wholeScale : 1;
    wholeScale = Math.min((width - 44) / east, (height - 64) / north);
    Object.assign(view, { width, height, scale: zoomed * wholeScale });
    draw();
  }

  function choose() {
    options = {
      service: Number(figure.querySelector("select")?.value ?? -1),
      lines: control("lines")?.checked,
      unopened: control("unopened")?.checked ?? true,
      lanes: control("lanes")?.checked,
      moved: control("moved")?.checked,
    };
    shown = chosen(data, options);
    fillLegend(figure.querySelector(".legend"), data, shown, options);
    draw();
  }

  function tell({ offsetX: x, offsetY: y }) {
    tip.textContent = detailsAt(view, data, shown, x, y);
    tip.hidden = !tip.textContent;
    const above = y + 16 + tip.offsetHeight > view.height;
    tip.style.left = `${clamp(x + 14, 0, view.width - tip.offsetWidth)}px`;
    tip.style.top = `${above ? y - 12 - tip.offsetHeight : y + 16}px`;
  }

  function drag(event) {
    const before = pointers.get(event.pointerId);
    if (!before) return tell(event);
    const now = [event.offsetX, event.offsetY];
    pointers.set(event.pointerId, now);
    pan((now[0] - before[0]) / pointers.size, (now[1] - before[1]) / pointers.size);
    const other = [...pointers.values()].find((each) => each !== now);
    if (!other) return moved();
    const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    zoom(apart(now) / apart(before), (now[0] + other[0]) / 2, (now[1] + other[1]) / 2);
  }

  const keys = {
    "+": () => zoom(2),
    "=": () => zoom(2),
    "-": () => zoom(0.5),
    0: reset,
    ArrowLeft: () => moved(pan(80, 0)),
    ArrowRight: () => moved(pan(-80, 0)),
    ArrowUp: () => moved(pan(0, 80)),
    ArrowDown: () => moved(pan(0, -80)),
  };
  const handlers = {
    pointerdown(event) {
      canvas.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      tell(event);
    },
    pointermove: drag,
    pointerup: (event) => pointers.delete(event.pointerId),
    pointercancel: (event) => pointers.delete(event.pointerId),
    pointerleave: (event) => (tip.hidden ||= event.pointerType !== "touch"),
    dblclick: (event) => zoom(2, event.offsetX, event.offsetY),
    wheel(event) {
      // The wheel scrolls the page, unless the map was clicked first or Ctrl is held.
      if (!event.ctrlKey && !event.metaKey && document.activeElement !== canvas) return;
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      zoom(Math.exp(-clamp(pixels, -50, 50) / 120), event.offsetX, event.offsetY);
    },
    mouseleave: () => canvas.blur(),
    keydown(event) {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    },
  };
  for (const [name, handler] of Object.entries(handlers)) canvas.addEventListener(name, handler, { passive: false });
  control("in").addEventListener("click", keys["+"]);
  control("out").addEventListener("click", keys["-"]);
  control("reset").addEventListener("click", reset);
  figure.addEventListener("change", choose);
  addEventListener("beforeprint", () => draw(3));
  addEventListener("afterprint", () => draw());
  figure.addEventListener("showplan", ({ detail }) => {
    takePlan(data, detail);
    tip.hidden = true;
    choose();
  });
  showPlan(figure, 0);
  resize();
  new ResizeObserver(() => requestAnimationFrame(resize)).observe(canvas.parentElement);
}

// Shows another of the map's plans, with the same pan and zoom.
function showPlan(figure, index) {
  figure.dispatchEvent(new CustomEvent("showplan", { detail: index }));
}

document.querySelectorAll(".map").forEach(startMap);
