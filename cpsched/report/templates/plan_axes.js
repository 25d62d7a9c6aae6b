"use strict";
// Minutes as the shop's wall clock shows them. A Date here holds wall time in its UTC fields.
const plan = JSON.parse(document.getElementById("plan").textContent);
const DAY = 1440;

// The value of a list of [minute, value] steps at a minute.
const valueAt = (steps, minute) => (steps.findLast(([from]) => from <= minute) ?? steps[0])[1];
const wallText = (minute) => new Date((minute + valueAt(plan.clock, minute)) * 60000).toUTCString();
const dayText = (minute) => wallText(minute).slice(0, 11).replace(",", "");
const hourText = (minute) => wallText(minute).slice(17, 22);
const timeText = (minute) => (plan.clock ? `${dayText(minute)} ${hourText(minute)}` : `minute ${minute}`);
const numberText = (value) => value.toLocaleString("en", { maximumSignificantDigits: 5 });

function spanText([from, to]) {
  const end = plan.clock && dayText(from) === dayText(to) ? hourText(to) : timeText(to);
  return `${timeText(from)} to ${end}`;
}

// The minutes in [from, to] at which the wall clock is a multiple of `step`.
function roundMinutes(from, to, step) {
  const settings = plan.clock ?? [[0, 0]];
  return settings.flatMap(([since, shift], index) => {
    const last = Math.min(to, (settings[index + 1]?.[0] ?? Infinity) - 1);
    const minutes = [];
    for (let at = Math.ceil((Math.max(from, since) + shift) / step) * step - shift; at <= last; at += step)
      minutes.push(at);
    return minutes;
  });
}

// The finest round step of at least this many minutes.
function roundStep(least) {
  return [1, 5, 15, 30, 60, 120, 180, 360, 720].find((step) => step >= least) ?? Math.ceil(least / DAY) * DAY;
}

// The chart's panels, and the minutes in `view`. Users' text reaches the page through textContent alone.
const chart = document.getElementById("chart");
const view = { from: 0, to: plan.horizon, width: 0, left: 0, nameLength: 0, find: "", order: null };
const CHARACTER = 6.6;
const RIGHT = 14;
const ROW = Math.max(18, Math.min(38, Math.floor(380 / plan.machines.length)));
const below = (panel, height, gap = 14) => ({ top: panel.top + panel.height + (height && gap), height });
const PRICE = { top: 46, height: 104 };
const LANES = below(PRICE, ROW * plan.machines.length);
// A resource of which there is one is in use or not, which needs little height.
const RESOURCES = [];
for (const { capacity } of plan.resources)
  RESOURCES.push(below(RESOURCES.at(-1) ?? LANES, capacity.every(([, , most]) => most <= 1) ? 12 : 34, 8));
// The site's panel shows the machines too, but not against their cap.
const LOAD = below(RESOURCES.at(-1) ?? LANES, !plan.site || plan.cap !== null ? 104 : 0);
const SITE = below(LOAD, plan.site ? 170 : 0);
const BOTTOM = SITE.top + SITE.height;

const xOf = (minute) => view.left + ((minute - view.from) / (view.to - view.from)) * (view.width - view.left - RIGHT);
const clampedX = (minute) => xOf(Math.min(Math.max(minute, view.from), view.to));
const isInView = ([from, to]) => from < to && from < view.to && to > view.from;
const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

function add(parent, tag, attributes, text) {
  const element = parent.appendChild(document.createElementNS(chart.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return element;
}

function addSpan(parent, kind, span, y, height, hairline = 0) {
  if (!isInView(span)) return;
  const x = clampedX(span[0]);
  return add(parent, "rect", { class: kind, x, y, height, width: Math.max(clampedX(span[1]) - x - hairline, 0.7) });
}

const addRule = (kind, y) => add(chart, "path", { class: kind, d: `M${view.left} ${y}H${view.width - RIGHT}` });

function drawTimeAxis() {
  const minutesPerPixel = (view.to - view.from) / (view.width - view.left - RIGHT);
  const step = roundStep(48 * minutesPerPixel);
  if (!plan.clock) add(chart, "text", { x: view.left - 26, y: 36, "text-anchor": "end" }, "minute");
  for (const minute of plan.clock && step >= DAY ? [] : roundMinutes(view.from, view.to, step)) {
    const x = xOf(minute);
    const label = plan.clock ? hourText(minute) : minute;
    add(chart, "path", { class: "grid", d: `M${x} ${PRICE.top - 5}V${BOTTOM + 5}` });
    if (x > view.width - 18) continue;
    for (const y of [36, BOTTOM + 19]) add(chart, "text", { x, y, "text-anchor": "middle" }, label);
  }
  if (!plan.clock) return;
  const midnights = roundMinutes(view.from, view.to, roundStep(Math.max(DAY, 84 * minutesPerPixel)));
  for (const minute of midnights) {
    add(chart, "path", { class: "midnight", d: `M${xOf(minute)} 6v16M${xOf(minute)} ${PRICE.top - 5}V${BOTTOM + 5}` });
  }
  [Math.ceil(view.from), ...midnights].forEach((minute, index) => {
    if (xOf(midnights[index] ?? view.to) - xOf(minute) < 72) return;
    add(chart, "text", { class: "day", x: xOf(minute) + 5, y: 18 }, dayText(minute));
  });
}
