"use strict";

// A view is its address. To show another, its page is fetched and the parts marked data-swap are put in place.
let latest = new AbortController();

async function show(address) {
  latest.abort();
  const { signal } = (latest = new AbortController());
  document.body.classList.add("busy");
  let page;
  try {
    const response = await fetch(address, { headers: { Prefer: "wait=60" }, signal });
    page = new DOMParser().parseFromString(await response.text(), "text/html");
  } catch {
    if (!signal.aborted) warn("The server does not answer, so this page may be out of date.");
    return;
  }
  if (!page.getElementById("warnings")) return location.reload();
  for (const part of document.querySelectorAll("[data-swap]")) {
    part.querySelectorAll(".chart.drawn").forEach((chart) => Plotly.purge(chart));
    part.replaceWith(page.getElementById(part.id));
  }
  document.body.classList.remove("busy");
  document.querySelectorAll(".chart:not(.drawn)").forEach(draw);
  finishLoading();
}

function warn(words) {
  document.body.classList.remove("busy");
  const warning = Object.assign(document.createElement("p"), { className: "warning", textContent: words });
  document.getElementById("warnings").replaceChildren(warning);
}

function finishLoading() {
  if (document.querySelector("[data-loading]")) show(location.href);
}

function goTo(address) {
  if (String(address) !== location.href) history.pushState(null, "", address);
  show(address);
}

function withQuery(changes) {
  const address = new URL(location.href);
  for (const [name, value] of Object.entries({ ...changes, done: null })) {
    if (value) address.searchParams.set(name, value);
    else address.searchParams.delete(name);
  }
  return address;
}

// Plotly writes a time as "2025-03-03 12:30:15.2", and leaves out the fields at its end that are zero.
function isoTime(text) {
  const [day, clock = "00"] = text.split(/[ T]/);
  return `${day}T${`${clock}:00:00`.slice(0, 8)}Z`;
}

function followZoom(chart) {
  if (!chart.classList.contains("linked")) return;
  chart.on("plotly_relayout", (change) => {
    if (!("xaxis.range[0]" in change || "xaxis.range[1]" in change)) return;
    const [from, to] = chart.layout.xaxis.range.map(isoTime);
    if (from < to) goTo(withQuery({ from, to }));
  });
  chart.on("plotly_doubleclick", () => goTo(withQuery({ from: null, to: null })));
}

document.querySelectorAll(".chart.drawn").forEach(followZoom);
document.addEventListener("drawn", ({ target }) => followZoom(target));

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-in-place]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  goTo(link.href);
});

let typing;
document.querySelector(".search input")?.addEventListener("input", ({ target }) => {
  clearTimeout(typing);
  typing = setTimeout(() => {
    history.replaceState(null, "", withQuery({ q: target.value }));
    show(location.href);
  }, 200);
});

for (const form of document.querySelectorAll("form[method=post]")) {
  const author = form.elements.author;
  if (author) author.value = localStorage.getItem("yasa-author") ?? "";
  form.addEventListener("submit", (event) => {
    if (form.classList.contains("sent")) return event.preventDefault();
    if (author) localStorage.setItem("yasa-author", author.value);
    form.classList.add("sent");
  });
}

addEventListener("pageshow", () => document.querySelectorAll("form.sent").forEach((form) => form.classList.remove("sent")));
addEventListener("popstate", () => show(location.href));
if (location.search.includes("done=")) history.replaceState(null, "", withQuery({}));
finishLoading();
