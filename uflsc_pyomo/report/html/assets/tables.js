// A click on a header sorts its table; figures start with the largest.
for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => {
    const header = button.parentElement;
    const body = header.closest("table").tBodies[0];
    const figures = header.classList.contains("n");
    const before = header.getAttribute("aria-sort");
    const descending = before ? before === "ascending" : figures;
    const collator = new Intl.Collator("en", { numeric: true });
    const rows = [...body.rows].map((row) => {
      const cell = row.cells[header.cellIndex];
      const key = Number((cell.dataset.key ?? "-inf").replace("inf", "Infinity"));
      return { row, key, text: cell.textContent };
    });
    const order = (a, b) =>
      figures ? (a.key > b.key) - (a.key < b.key) : collator.compare(a.text, b.text);
    rows.sort((a, b) => (descending ? order(b, a) : order(a, b)));
    body.replaceChildren();
    for (const { row } of rows) body.append(row);
    for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", descending ? "descending" : "ascending");
  });
}
