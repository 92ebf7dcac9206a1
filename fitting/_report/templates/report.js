
// A report of no more curves than this starts with them open.
const FEW = 3;

const byId = id => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const rows = [...document.querySelectorAll("tbody[data-fit]")];
const isOpen = row => row.rows.length > 1;

function curveCharts(fit) {
  const isLogTime = byId("log-time").checked, hasResiduals = fit.residuals.series.length > 0;
  const main = unpacked(fit.curve, data.arrays);
  if (hasResiduals) main.x = { ...main.x, label: "" };
  const charts = [drawChart(main, { height: 240, isLogTime })];
  if (hasResiduals) {
    charts.push(drawChart(unpacked(fit.residuals, data.arrays), { height: 130, isLogTime }));
  }
  if (fit.isThinned) charts.push(htmlElement("p", {}, "Some frames are not drawn. All were fitted."));
  return htmlElement("section", {}, ...charts);
}

function pictureGrid(columns) {
  const names = [...new Set(columns.flatMap(column => Object.keys(column.rows)))], span = words => htmlElement("span", {}, words);
  const grid = htmlElement("section", { className: "pictures" }, span(""), ...names.map(span));
  grid.style.gridTemplateRows = `repeat(${names.length + 1}, auto)`;
  grid.style.gridTemplateColumns = "auto";
  for (const { title, rows: images } of columns) {
    const picture = name => htmlElement("img", { src: images[name], alt: `${name}, ${title}` });
    grid.append(span(title), ...names.map(name => (images[name] ? picture(name) : span(""))));
  }
  return grid;
}

function setOpen(row, wanted) {
  if (isOpen(row)) row.deleteRow(1);
  row.querySelector("button").setAttribute("aria-expanded", wanted);
  if (!wanted) return;
  const fit = data.fits[row.dataset.fit], cards = htmlElement("div", { className: "cards" });
  if (fit?.curve) cards.append(curveCharts(fit));
  cards.append(htmlElement("div", {}, byId(`fit-${row.dataset.fit}`).content.cloneNode(true)));
  if (fit?.pictures.length) cards.append(pictureGrid(fit.pictures));
  if (fit?.rates) cards.append(htmlElement("section", {}, drawChart(unpacked(fit.rates, data.arrays))));
  const detail = htmlElement("div", { className: "detail" }, cards);
  row.insertRow().append(htmlElement("td", { colSpan: row.rows[0].cells.length }, detail));
}

function drawOverviews() {
  for (const place of document.querySelectorAll("[data-chart]")) {
    const options = { isLogTime: byId("log-time").checked };
    place.replaceChildren(drawChart(unpacked(data.charts[place.dataset.chart], data.arrays), options));
  }
}

function filterRows() {
  const words = byId("filter").value.toLowerCase().split(/\s+/);
  for (const row of rows) {
    const cells = [...row.rows[0].cells].map(cell => cell.textContent);
    const text = [...cells, row.dataset.codes].join(" ").toLowerCase();
    const isSpared = byId("only-warned").checked && !row.dataset.codes;
    row.hidden = isSpared || !words.every(word => text.includes(word));
  }
  const shown = rows.filter(row => !row.hidden).length;
  byId("count").textContent = shown < rows.length ? `${shown} of ${rows.length} shown` : "";
}

// A value or a limit sorts as its number, and what has none comes last either way.
function sortBy(heading) {
  const table = heading.closest("table"), sign = heading.ariaSort === "ascending" ? -1 : 1;
  const isText = ["curve", "group", "model"].includes(heading.textContent);
  const collator = new Intl.Collator(undefined, { numeric: true });
  const keyed = [...table.tBodies].map(row => {
    const text = row.rows[0].cells[heading.cellIndex].textContent;
    return { row, text, value: parseFloat(text.replace(/^[^\d-]*/, "")) };
  });
  keyed.sort((a, b) => isText
    ? sign * collator.compare(a.text, b.text)
    : isNaN(a.value) - isNaN(b.value) || sign * (a.value - b.value) || 0);
  table.append(...keyed.map(item => item.row));
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
}

for (const heading of document.querySelectorAll(".curves > thead th")) {
  heading.onclick = () => sortBy(heading);
}
for (const row of rows) row.rows[0].cells[0].onclick = () => setOpen(row, !isOpen(row));
byId("filter").oninput = byId("only-warned").onchange = filterRows;
byId("open-all").onclick = () => rows.forEach(row => row.hidden || setOpen(row, true));
byId("close-all").onclick = () => rows.filter(isOpen).forEach(row => setOpen(row, false));
byId("log-time").onchange = () => {
  drawOverviews();
  rows.filter(isOpen).forEach(row => setOpen(row, true));
};
drawOverviews();
if (rows.length <= FEW) rows.forEach(row => setOpen(row, true));
