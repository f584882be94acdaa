"use strict";

const CONFIG = { responsive: true, displayModeBar: false, doubleClick: "reset", showTips: false };

function addCellTooltips(trace) {
  trace.text = trace.z.map((row, index) => {
    const texts = trace.meta.cells.map((cell) => `<b>${trace.meta.rows[index]}</b><br>${cell}`);
    return row.map((cell) => texts[cell]);
  });
}

// Charts marked "linked" show the same span of time.
function shareZoom(source) {
  const range = source.layout.xaxis.range;
  for (const chart of document.querySelectorAll(".chart.linked.drawn")) {
    if (String(chart.layout.xaxis.range) !== String(range)) Plotly.relayout(chart, { "xaxis.range": [...range] });
  }
}

// A phone has no room for long names beside a chart, and a finger on one must scroll the page.
function fitToScreen(layout) {
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  if (innerWidth > 720) return;
  layout.margin.l = layout.yaxis.ticktext ? 112 : 52;
  layout.font.size = 10;
  layout.yaxis.ticktext &&= layout.yaxis.ticktext.map((name) => (name.length > 18 && !name.includes("&") ? `${name.slice(0, 9)}…${name.slice(-8)}` : name));
}

async function draw(chart) {
  const { data, layout } = JSON.parse(chart.querySelector("script").textContent);
  data.filter((trace) => trace.type === "heatmap").forEach(addCellTooltips);
  fitToScreen(layout);
  await Plotly.newPlot(chart, data, layout, CONFIG);
  chart.on("plotly_click", ({ points: [point] }) => {
    const page = point.customdata ?? point.data.meta?.pages[point.y];
    if (page) location.href = page;
  });
  if (chart.classList.contains("linked")) chart.on("plotly_relayout", () => shareZoom(chart));
  chart.classList.add("drawn");
  chart.dispatchEvent(new Event("drawn", { bubbles: true }));
}

function filterRows(input) {
  const words = input.value.toLowerCase().split(/\s+/);
  for (const row of document.getElementById(input.dataset.filters).tBodies[0].rows) {
    const text = row.textContent.toLowerCase();
    row.hidden = !words.every((word) => text.includes(word));
  }
}

document.addEventListener("input", ({ target }) => target.dataset.filters && filterRows(target));
document.querySelectorAll(".chart").forEach(draw);
