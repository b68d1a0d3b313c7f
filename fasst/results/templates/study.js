// Draws the fan charts, and shows only the options, region and species that the reader picks.
"use strict";
document.addEventListener("DOMContentLoaded", () => {
  const byId = (id) => document.getElementById(id);
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const study = JSON.parse(byId("study").textContent);
  const boxes = all("#picker input");
  const tonnes = (value) =>
    value.toLocaleString("en", { maximumSignificantDigits: 3, notation: value < 1e9 ? "standard" : "scientific" });
  const short = (name) => (name.length > 30 ? `${name.slice(0, 14)}…${name.slice(-15)}` : name);

  function add(parent, tag, attributes, text) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    if (text !== undefined) element.textContent = text;
    return parent.appendChild(element);
  }

  function ticks(low, high, count, least) {
    const rough = Math.max((high - low) / count, least);
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
    const values = [];
    for (let n = Math.ceil(low / step); n * step <= high; n++) values.push(n * step);
    return values;
  }

  // Each series has a colour, and rows of quantiles by year, from the lowest to the highest.
  function chart(parent, { title, label, size, series, top, start, past = [], levels = [] }) {
    const [width, height] = size;
    const first = start - past.length;
    const last = Math.max(start + (series[0]?.rows[0].length ?? 1) - 1, first + 1);
    const left = 28 + 7 * tonnes(top).length;
    const x = (year) => left + ((year - first) / (last - first)) * (width - left - 16);
    const y = (value) => height - 22 - (value / top) * (height - 48);
    const path = (values, from) => values.map((v, n) => `${x(from + n).toFixed(1)},${y(v).toFixed(1)}`);
    const svg = add(parent, "svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img" });
    svg.setAttribute("aria-label", `${title}: ${label}`);
    add(svg, "text", { x: left, y: 14, "font-weight": "bold", "font-size": 13 }, title);
    const turned = `translate(11 ${height / 2}) rotate(-90)`;
    add(svg, "text", { transform: turned, "text-anchor": "middle", "font-size": 11 }, label);
    const rule = (value, look) => add(svg, "line", { x1: left, x2: x(last), y1: y(value), y2: y(value), ...look });
    for (const value of ticks(0, top, height / 50, 0)) {
      rule(value, { stroke: value ? "#e6ebee" : "#55656f" });
      add(svg, "text", { x: left - 5, y: y(value) + 4, "text-anchor": "end" }, tonnes(value));
    }
    for (const year of ticks(first, last, width / 70, 1)) {
      add(svg, "text", { x: x(year), y: height - 6, "text-anchor": "middle" }, year);
    }
    for (const { rows, colour, option } of series) {
      const group = add(svg, "g", { "data-series": option });
      add(group, "title", {}, study.options[option]);
      const middle = (rows.length - 1) / 2;
      for (let n = 0; n < middle; n++) {
        const outline = [...path(rows[n], start), ...path(rows.at(-1 - n), start).reverse()];
        add(group, "polygon", { points: outline.join(" "), fill: colour, opacity: 0.25 });
      }
      const line = path(rows[middle], start);
      const look = { fill: "none", stroke: colour, "stroke-linecap": "round" };
      add(group, "polyline", { points: [line[0], ...line].join(" "), "stroke-width": line.length > 1 ? 2 : 7, ...look });
    }
    if (past.length && series.length) {
      const now = series[0].rows[(series[0].rows.length - 1) / 2][0];
      add(svg, "polyline", { points: path([...past, now], first).join(" "), fill: "none", stroke: "#55656f", "stroke-width": 2 });
    }
    for (const [, value, colour] of levels) rule(value, { stroke: colour, "stroke-dasharray": "5 3" });
    for (const [n, [name, value, colour]] of levels.entries()) {
      // Side by side, with a rim that hides the other line where the two are close.
      const rim = { stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" };
      add(svg, "text", { x: left + 4 + 52 * n, y: y(value) + 12, fill: colour, "font-size": 11, ...rim }, name);
    }
  }

  function drawProjections(view, region, picked) {
    const place = region ? short(study.regions[region - 1]) : "all regions";
    const levels = [["SSB_MSY", view.at_msy[region], "#1c2b36"], ["Limit", region ? null : view.limit, "#b3261e"]];
    const fans = byId("fans");
    fans?.replaceChildren();
    const panels = picked.map(() => fans?.appendChild(document.createElement("div")));
    const quantities = [["spawning", "SSB", view.ssb_unit, view.ssb_start], ["catch", "Catch", "tonnes", study.start]];
    for (const [key, label, unit, start] of quantities) {
      const extras = key === "spawning" ? { past: view.past[region], levels: levels.filter((level) => level[1]) } : {};
      const known = [...(extras.past ?? []), ...(extras.levels ?? []).map((level) => level[1])];
      const topOf = (series) => 1.06 * (series.flatMap((one) => one.rows.at(-1)).concat(known).reduce((a, b) => Math.max(a, b), 0) || 1);
      const whole = picked.map((option) => ({ option, colour: study.colours[option], rows: view[key][region][option] }));
      const medians = whole.map((one) => ({ ...one, rows: [one.rows[(one.rows.length - 1) / 2]] }));
      const lines = byId(`lines-${key}`);
      const common = { label: `${label} (${unit})`, start, ...extras };
      lines.replaceChildren();
      chart(lines, { ...common, title: `${label}, ${place}`, size: [520, 330], series: medians, top: topOf(medians) });
      if (!fans) continue;
      whole.forEach((one, n) => {
        const title = key === "spawning" ? short(study.options[one.option]) : "";
        chart(panels[n], { ...common, past: [], title, size: [300, 190], series: [one], top: topOf(whole) });
      });
    }
  }

  function fillFleetTable(figure, catches, region) {
    const caption = figure.querySelector("figcaption");
    const place = region ? ` in ${study.regions[region - 1]}` : "";
    caption.textContent = `Mean catch by fleet${place}, in tonnes, and the change from ${study.options[0]}.`;
    all("tbody tr", figure).forEach((row, option) => {
      catches[option].forEach((value, fleet) => {
        const gain = Math.round(100 * (value / catches[0][fleet] - 1));
        const change = option && catches[0][fleet] ? ` (${gain < 0 ? "" : "+"}${gain}%)` : "";
        row.cells[fleet + 1].textContent = tonnes(value) + change;
      });
    });
  }

  function show() {
    const region = Number(byId("region").value);
    const species = Number(byId("species").value);
    const on = boxes.map((box) => box.checked);
    for (const part of all("[data-view]")) part.hidden = Number(part.dataset.view) !== species;
    for (const part of all("[data-option]")) part.hidden = !on[part.dataset.option];
    for (const mark of all('svg [id^="option-"]')) mark.style.display = on[mark.id.split("-")[1]] ? "" : "none";
    for (const table of all('[data-rows="options"]')) {
      all("tbody tr", table).forEach((row, option) => (row.hidden = !on[option]));
    }
    const view = study.views[species];
    fillFleetTable(document.querySelector(`[data-fleets][data-view="${species}"]`), view.fleets[region], region);
    drawProjections(view, region, on.flatMap((checked, option) => (checked ? [option] : [])));
  }

  // Out of its section, the picker can stay in view down the whole page.
  document.querySelector("main").prepend(byId("picker"));
  byId("picker").addEventListener("change", show);
  for (const [id, checked] of [["all", true], ["none", false]]) {
    byId(id).addEventListener("click", () => {
      for (const box of boxes) box.checked = checked;
      show();
    });
  }
  show();
});
