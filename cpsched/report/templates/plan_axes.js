// The chart's panels, and the minutes in `view`. Users' text reaches the page through textContent alone.
const chart = document.getElementById("chart");
const view = { from: 0, to: plan.horizon, width: 0, left: 0, nameLength: 0, find: "", order: null };
const CHARACTER = 6.6, RIGHT = 14;
const ROW = Math.max(18, Math.min(38, Math.floor(380 / plan.machines.length)));
const below = (panel, height) => ({ top: panel.top + panel.height + (height && 14), height });
const PRICE = { top: 46, height: 104 };
const LANES = below(PRICE, ROW * plan.machines.length);
// The site's panel shows the machines too, but not against their cap.
const LOAD = below(LANES, !plan.site || plan.cap !== null ? 104 : 0);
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
    const x = xOf(minute), label = plan.clock ? hourText(minute) : minute;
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
