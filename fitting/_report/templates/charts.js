"use strict";
// Draws the charts that chart.py describes. null is an unknown value.

const WIDTH = 520, MARGIN = { left: 58, right: 12, top: 8, bottom: 42 };

function svgElement(tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return node;
}

function htmlElement(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// A chart with its arrays in place of their numbers, and the ends of any band worked out.
function unpacked(chart, arrays) {
  const plus = (values, others, sign) =>
    values.map((v, k) => (v === null || others[k] === null ? null : v + sign * others[k]));
  const series = chart.series.map(packed => {
    const own = { ...packed };
    for (const [name, number] of Object.entries(packed.arrays)) own[name] = arrays[number];
    if (own.minus) own.y = plus(own.y, own.minus, -1);
    if (own.spread) [own.low, own.high] = [-1, 1].map(sign => plus(own.y, own.spread, sign));
    return own;
  });
  return { ...chart, series };
}

function roundTicks(low, high, count) {
  const rough = (high - low) / count, decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find(factor => decade * factor >= rough);
  const first = Math.ceil(low / step), last = Math.floor(high / step);
  return Array.from({ length: last - first + 1 }, (_, k) => (first + k) * step);
}

function logTicks(low, high, count) {
  const decades = Math.log10(high / low), ticks = [];
  if (decades < 0.7) return roundTicks(low, high, count);
  const stride = Math.ceil(decades / (count + 2));
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power += stride) {
    for (const factor of decades < 2.5 ? [1, 2, 5] : [1]) ticks.push(factor * 10 ** power);
  }
  return ticks.filter(tick => tick >= low && tick <= high);
}

// Where an axis puts each value between two pixels, and its ticks as [value, text].
function scaleOf(axis, values, start, end) {
  const shows = value => value != null && (!axis.log || value > 0);
  const [warp, unwarp] = axis.log ? [Math.log, Math.exp] : [Number, Number];
  const shown = [...values, ...(axis.shows ?? [])].filter(shows).map(warp);
  let low = shown.reduce((a, b) => Math.min(a, b), shown[0] ?? 0);
  let high = shown.reduce((a, b) => Math.max(a, b), low);
  const margin = 0.04 * (high - low) || 0.1 * Math.abs(low) || 1;
  [low, high] = axis.names ? [-0.6, axis.names.length - 0.4] : [low - margin, high + margin];
  const place = value => {
    const share = shows(value) ? (warp(value) - low) / (high - low) : 0;
    return +(start + (end - start) * Math.min(Math.max(share, 0), 1)).toFixed(1);
  };
  const count = Math.max(Math.abs(end - start) / 50, 3);
  const ticks = axis.names
    ? axis.names.map((name, k) => [k, name])
    : (axis.log ? logTicks : roundTicks)(unwarp(low), unwarp(high), count)
        .map(tick => [tick, String(+tick.toPrecision(6))]);
  return { shows, place, ticks };
}

// The indices of a series in runs that may be joined by a line.
function runsOf(series, isShown, isTime) {
  const runs = [[]];
  series.x.forEach((x, k) => {
    if (!isShown(k) || (isTime && x >= 0 && series.x[k - 1] < 0)) runs.push([]);
    if (isShown(k)) runs.at(-1).push(k);
  });
  return runs.filter(run => run.length);
}

function seriesShapes(series, x, y, isTime) {
  const ends = series.kind === "band" ? ["low", "high"] : ["y"];
  const isShown = k => x.shows(series.x[k]) && ends.every(end => y.shows(series[end][k]));
  const runs = runsOf(series, isShown, isTime), points = runs.flat();
  const at = (k, end = "y") => `${x.place(series.x[k])},${y.place(series[end][k])}`;
  const path = (parts, style) =>
    svgElement("path", { d: parts.join(""), fill: "none", stroke: series.colour, ...style });

  if (series.kind === "line" || series.kind === "dashes") {
    const style = { "stroke-width": 1.8, "stroke-dasharray": series.kind === "line" ? "none" : "5 3" };
    return [path(runs.map(run => `M${run.map(k => at(k)).join("L")}`), style)];
  }
  if (series.kind === "band") {
    const around = run => [...run.map(k => at(k, "low")), ...run.map(k => at(k, "high")).reverse()];
    const style = { fill: series.colour, stroke: "none", opacity: 0.22 };
    return [path(runs.map(run => `M${around(run).join("L")}Z`), style)];
  }
  const barred = points.filter(k => series.low?.[k] != null && series.high[k] != null);
  const isMean = series.kind === "mean";
  const radius = isMean ? 4.5 : points.length > 60 ? 1.7 : 2.8;
  return [
    path(barred.map(k => `M${at(k, "low")}L${at(k, "high")}`), { opacity: isMean ? 1 : 0.45 }),
    path(points.map(k => `M${at(k)}h0`), { "stroke-width": 2 * radius, "stroke-linecap": "round" }),
  ];
}

function drawChart(chart, { height = 300, isLogTime = false } = {}) {
  const across = chart.x.isTime && isLogTime ? { ...chart.x, log: true } : chart.x;
  const [left, right] = [MARGIN.left, WIDTH - MARGIN.right];
  const bottom = height - (across.label === "" ? MARGIN.top : MARGIN.bottom);
  const x = scaleOf(across, chart.series.flatMap(series => series.x), left, right);
  // The ends of an interval can lie far out, so only those of a band or a mean set the axis.
  const heights = chart.series.flatMap(series =>
    (series.kind === "band" || (series.kind === "mean" && !chart.y.log) ? ["low", "high"] : []).concat("y")
      .flatMap(end => series[end].filter((_, k) => x.shows(series.x[k]))));
  const y = scaleOf(chart.y, heights, bottom, MARGIN.top);

  const svg = svgElement("svg", { viewBox: `0 0 ${WIDTH} ${height}`, role: "img" });
  svg.setAttribute("aria-label", `${chart.y.label} against ${across.label ?? "group"}`);
  const text = (words, attributes) =>
    svg.append(svgElement("text", { "text-anchor": "middle", ...attributes }, words));
  const rule = (d, style) => svg.append(svgElement("path", { d, fill: "none", ...style }));
  for (const [tick, words] of y.ticks) {
    rule(`M${left},${y.place(tick)}H${right}`, { stroke: tick ? "#eee" : "#bbb" });
    text(words, { x: left - 5, y: y.place(tick) + 4, "text-anchor": "end" });
  }
  rule(`M${left},${MARGIN.top}V${bottom}H${right}`, { stroke: "#555" });
  const letters = Math.max(Math.floor((right - left) / 8.5 / x.ticks.length), 3);
  for (const [tick, words] of x.ticks) {
    rule(`M${x.place(tick)},${bottom}v4`, { stroke: "#555" });
    const isCut = across.names && words.length > letters;
    const lines = isCut ? [words.slice(0, letters), words.slice(letters)] : [words];
    if (lines[1]?.length > letters) lines[1] = `…${words.slice(1 - letters)}`;
    if (across.label === "") continue;
    lines.forEach((line, k) => text(line, { x: x.place(tick), y: bottom + 18 + 15 * k }));
  }
  text(across.label ?? "", { x: (left + right) / 2, y: height - 5 });
  text(chart.y.label, { transform: `translate(13,${(bottom + MARGIN.top) / 2}) rotate(-90)` });

  for (const series of chart.series) svg.append(...seriesShapes(series, x, y, across.isTime));
  for (const mark of chart.marks.filter(mark => x.shows(mark.x))) {
    const style = { stroke: mark.colour, "stroke-dasharray": "5 3" };
    rule(`M${x.place(mark.x)},${MARGIN.top}V${bottom}`, style);
  }
  const keys = [...chart.series, ...chart.marks].filter(item => item?.label).map(item => {
    const sign = htmlElement("b", {}, { dots: "●", mean: "●", line: "━", dashes: "╍", band: "■" }[item.kind] ?? "┆");
    sign.style.color = item.colour;
    return htmlElement("span", {}, sign, " ", item.label);
  });
  return htmlElement("div", {}, htmlElement("div", { className: "legend" }, ...keys), svg);
}
