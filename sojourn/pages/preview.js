// The live page. The figures are asked for at once; the slower parts follow one by one, those in view first.
"use strict";

const POLL = 350, REST = 200; // milliseconds: between looks at the file, and for a slider to come to rest
const SHAPED = ["source", "diagram", "processes", "equations"]; // they seldom change unless the states do

const $ = (selector, root = document) => root.querySelector(selector);
const parts = [...document.querySelectorAll("#summary, main > section")];
const sliders = new Map(); // by name: what the server said of it, with its inputs
const moved = new Map(); // by name: the text that replaces the file's value
const reasons = new Map(), shown = new Map(), pending = new Set();
const faults = { lost: null, file: null, values: null };
let edition = null, shape = null, good = {}; // `good` holds the values of the figures in view
let turn = 0, asking = false, askAgain = false, writing = false, restTimer;

async function ask(path, values) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) };
  const response = await fetch(path, values && post);
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

function setFault(kind, fault) {
  faults[kind] = fault;
  const first = faults.lost || faults.file || faults.values;
  $("#fault").hidden = !first;
  for (const [tag, text] of [["p", first?.lead ?? ""], ["pre", first?.text ?? ""]]) {
    if ($(`#fault ${tag}`).textContent !== text) $(`#fault ${tag}`).textContent = text;
  }
}

function showPart(name, { html, reason }) {
  const part = $(`#${name}`);
  if (shown.get(name) !== html) $(".body", part).innerHTML = html;
  shown.set(name, html);
  reasons.set(name, reason);
  pending.delete(name);
  part.classList.remove("stale");
  part.hidden = Boolean(reason);
  if (name !== "summary") $(`nav [data-part="${name}"]`).hidden = part.hidden;
  listOmitted();
}

function listOmitted() {
  const groups = new Map();
  for (const part of parts.filter((part) => part.id !== "summary" && reasons.get(part.id))) {
    const reason = reasons.get(part.id);
    groups.set(reason, `${groups.get(reason) ?? ""}${$("h2", part).textContent}. `);
  }
  const element = (tag, ...children) => {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  };
  const rows = [...groups].map(([reason, titles]) => element("div", element("dt", titles), element("dd", `${reason}.`)));
  $("#omitted dl").replaceChildren(...rows);
}

function numberText(value) {
  const short = Number(value.toPrecision(15));
  return short && (Math.abs(short) < 1e-3 || Math.abs(short) >= 1e7) ? short.toExponential().replace("+", "") : `${short}`;
}

function showValue(name, value) {
  const { stops, range, box, row } = sliders.get(name);
  const distances = stops.map((stop) => Math.abs(stop - value));
  range.value = distances.indexOf(Math.min(...distances));
  range.setAttribute("aria-valuetext", numberText(value));
  if (!moved.has(name) && box !== document.activeElement) box.value = numberText(value);
  row.classList.toggle("moved", moved.has(name));
}

function move(name, text) {
  if (text.trim()) moved.set(name, text);
  else moved.delete(name);
  refresh();
}

function buildSliders(described) {
  // A slider stays where it was put, unless the file now says something else about its parameter.
  for (const name of [...moved.keys()]) {
    if (described.find((slider) => slider.name === name)?.written !== sliders.get(name).written) moved.delete(name);
  }
  sliders.clear();
  $("#sliders").replaceChildren(...described.map((slider) => {
    const row = $("#slider").content.firstElementChild.cloneNode(true);
    const [range, box] = row.querySelectorAll("input");
    $(".symbol", row).innerHTML = slider.symbol;
    $(".description", row).textContent = slider.description;
    row.dataset.name = row.title = slider.name;
    range.max = slider.stops.length - 1;
    range.ariaLabel = slider.name;
    box.ariaLabel = slider.label;
    box.value = moved.get(slider.name) ?? "";
    range.oninput = () => move(slider.name, (box.value = numberText(slider.stops[range.value])));
    box.onchange = () => {
      box.blur();
      move(slider.name, box.value);
    };
    sliders.set(slider.name, { ...slider, range, box, row });
    showValue(slider.name, slider.value);
    return row;
  }));
}

// At most one question is under way, so a fast drag skips values instead of queueing them.
async function refresh() {
  turn += 1;
  clearTimeout(restTimer);
  $("#panel button").disabled = !moved.size;
  askAgain = asking;
  if (asking) return;
  asking = true;
  try {
    const values = Object.fromEntries(moved);
    showFigures(await ask("figures", values), values);
  } catch {
    edition = null; // the next look at the file starts afresh
  }
  asking = false;
  if (askAgain) refresh();
  else restTimer = setTimeout(writeParts, REST);
}

function showFigures(answer, values) {
  setFault("values", answer.fault);
  if (!answer.parts) return;
  good = values;
  for (const part of parts) {
    pending.add(part.id);
    if (answer.shape !== shape || !SHAPED.includes(part.id)) part.classList.add("stale");
  }
  shape = answer.shape;
  $("#figures").innerHTML = answer.figures;
  for (const [name, part] of Object.entries(answer.parts)) showPart(name, part);
  if (askAgain) return; // the slider has moved on
  for (const name of sliders.keys()) if (name in answer.parameters) showValue(name, answer.parameters[name]);
}

function urgency(name) {
  const part = $(`#${name}`), { top, bottom } = part.getBoundingClientRect();
  const distance = part.hidden ? innerHeight : Math.max(0, top - innerHeight, -bottom);
  return distance + (part.classList.contains("stale") ? 0 : 1e9);
}

async function writeParts() {
  if (writing) return;
  writing = true;
  $("#working").hidden = false;
  const mine = turn;
  while (pending.size && mine === turn && !asking) {
    const name = [...pending].reduce((best, other) => (urgency(other) < urgency(best) ? other : best));
    const part = await ask(`parts/${name}`, good).catch(() => ({}));
    if (!("html" in part)) break;
    if (mine === turn) showPart(name, part);
  }
  writing = false;
  $("#working").hidden = !pending.size || Boolean(faults.lost || faults.values);
  if (pending.size && !faults.lost) restTimer = setTimeout(writeParts, mine === turn ? 5 * REST : REST);
}

async function watch() {
  try {
    const state = await ask(`state?edition=${edition}`);
    setFault("lost", null);
    setFault("file", state.fault);
    edition = state.edition;
    if (state.sliders) {
      document.title = $("h1").textContent = state.title;
      buildSliders(state.sliders);
      refresh();
    }
  } catch {
    edition = shape = null;
    setFault("lost", { lead: $("#fault").dataset.lost });
  }
  setTimeout(watch, POLL);
}

$("#panel").onsubmit = (event) => event.preventDefault();
$("#panel").onreset = (event) => {
  event.preventDefault();
  moved.clear();
  refresh();
};
watch();
