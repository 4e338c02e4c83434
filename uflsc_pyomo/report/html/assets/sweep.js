// Shows the run of a sweep that is chosen in the list, by the arrows, on a curve or in the table.
function startSweep(page) {
  const list = page.querySelector("[name=run]");
  const map = page.querySelector(".map");
  const arrows = [[page.querySelector("[name=lower]"), -1], [page.querySelector("[name=higher]"), 1]];
  // The rows are numbered before they can be sorted.
  page.querySelectorAll(".runs tbody tr").forEach((row, run) => (row.dataset.run = run));

  function show(run) {
    list.value = run;
    for (const part of page.querySelectorAll("[data-shown]")) part.hidden = part.dataset.shown !== run;
    for (const mark of page.querySelectorAll("[data-run]")) mark.classList.toggle("current", mark.dataset.run === run);
    for (const [arrow, step] of arrows) arrow.setAttribute("aria-disabled", !list[list.selectedIndex + step]);
    if (map) showPlan(map, Number(run));
  }

  list.addEventListener("change", () => show(list.value));
  for (const [arrow, step] of arrows) {
    arrow.addEventListener("click", () => show(list[list.selectedIndex + step]?.value ?? list.value));
  }
  page.addEventListener("click", ({ target }) => {
    const mark = target.closest("[data-run]");
    if (mark) show(mark.dataset.run);
  });
  show(list.value);
}

document.querySelectorAll(".sweep").forEach(startSweep);
