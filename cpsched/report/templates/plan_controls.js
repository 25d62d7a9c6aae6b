// What is under the pointer, in words.
const tip = document.getElementById("tip");
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

function pointedAt(event) {
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(chart.getScreenCTM().inverse());
  const minute = view.from + ((x - view.left) / (view.width - view.left - RIGHT)) * (view.to - view.from);
  return { x, minute, lane: Math.floor((y - LANES.top) / ROW), isAtDues: (y - LANES.top) % ROW < 7 };
}

function jobAt({ x, lane, isAtDues }) {
  const within = (pixels) => (job) => xOf(job.span[0]) - pixels <= x && x < xOf(job.span[1]) + pixels;
  const isDueHere = (job) => isAtDues && job.due !== null && Math.abs(xOf(job.due) - x) < 5;
  return [isDueHere, within(0), within(2)].map((test) => plan.machines[lane]?.jobs.find(test)).find(Boolean);
}

function jobLines(job, machine) {
  const spanOf = (wanted) => job.phases.find(([kind]) => kind === wanted)?.slice(1);
  const setup = spanOf("setup");
  const wait = spanOf("wait");
  return [
    `${job.name} on ${machine.name}`,
    job.order !== null && job.order !== job.job && `Order: ${job.order}`,
    ...job.details.map((detail) => detail.join(": ")),
    setup && `Setup: ${spanText(setup)}`,
    wait && `Waits ${wait[1] - wait[0]} min`,
    `Processing: ${spanText(job.processing)}`,
    job.release !== null && job.release > 0 && `Released: ${timeText(job.release)}`,
    job.due !== null && `Due: ${job.dueText}`,
    job.slack && !job.isLate && `Slack: ${job.slack}`,
    ...job.remarks.map(capitalised),
    job.bill,
  ];
}

function switchLines({ action, span, state, phases, bill }, machine) {
  const names = { down: "Going down", rest: capitalised(state), up: "Coming up" };
  return [
    `${machine.name}: ${action} at ${timeText(span[0])}`,
    ...phases.map(([kind, ...span]) => `${names[kind]}: ${spanText(span)}`),
    bill,
  ];
}

function momentLines(minute, machine) {
  const holds = ([from, to]) => from <= minute && minute < to;
  const kw = (name, steps) => steps && `${name}: ${numberText(valueAt(steps, minute))} kW`;
  const limitOf = (limits) => limits?.find(holds)?.[2];
  const importLimit = limitOf(plan.site?.limits);
  const inUse = ({ name, used, capacity }) =>
    valueAt(used, minute) > 0 && `${name}: ${valueAt(used, minute)} of ${limitOf(capacity) ?? "any number"} in use`;
  const isEstimated = plan.estimatedFrom !== null && minute >= plan.estimatedFrom;
  return [
    timeText(minute),
    `${isEstimated ? "Estimated price" : "Price"}: ${numberText(valueAt(plan.price, minute))} ${plan.currency ?? ""} per kWh`,
    kw(plan.site ? "Machines" : "Load", plan.load),
    kw("Rest of the site", plan.site?.base),
    kw("Solar", plan.site?.solar),
    kw("From the grid", plan.site?.bought),
    importLimit !== undefined && `Import limit: ${numberText(importLimit)} kW`,
    ...plan.resources.map(inUse),
    machine?.downtime.some(holds) && `${machine.name} is down`,
    plan.unstaffed.some(holds) && "Unstaffed: no setups",
  ];
}

function hover(event) {
  const pointed = pointedAt(event);
  const { x, minute, lane } = pointed;
  const marks = document.getElementById("pointed");
  marks.replaceChildren();
  tip.hidden = event.type === "pointerleave" || minute < view.from || minute >= view.to;
  if (tip.hidden) return;
  const machine = plan.machines[lane];
  const job = jobAt(pointed);
  const change =
    machine?.switches.find(({ span }) => Math.abs(xOf(span[0]) - x) < 3) ??
    machine?.switches.find(({ phases }) => phases.some(([, from, to]) => from <= minute && minute < to));
  add(marks, "path", { class: "cursor", d: `M${x} ${PRICE.top}V${BOTTOM}` });
  if (job && (job.release ?? job.due) !== null)
    addSpan(marks, "window", [job.release ?? 0, job.due ?? plan.horizon], laneTop(lane), ROW);
  const lines = job
    ? jobLines(job, machine)
    : change
      ? switchLines(change, machine)
      : momentLines(Math.floor(minute), machine);
  tip.textContent = lines.filter(Boolean).join("\n");
  const beside = (at, size, room) => `${Math.max(0, at + 16 + size > room ? at - 12 - size : at + 16)}px`;
  tip.style.left = "0";
  tip.style.left = beside(event.clientX, tip.offsetWidth, document.documentElement.clientWidth);
  tip.style.top = beside(event.clientY, tip.offsetHeight, innerHeight);
}

// Zoom, drag, search, and following an order.
const CLOSEST_MINUTES = Math.min(20, plan.horizon);
// Flat enough to share a sheet with the summary, unless the text would get too small.
const PRINT_WIDTH = Math.min(Math.max(2.2 * BOTTOM, 1100), 1500);
// A finger never holds quite still.
const LEAST_DRAG_PIXELS = 6;
const orderMenu = document.getElementById("follow");
let grab = null;

function show(from, length) {
  view.from = Math.min(Math.max(from, 0), plan.horizon - length);
  view.to = view.from + length;
  tip.hidden = true;
  draw();
}

function zoom(factor, around = (view.from + view.to) / 2) {
  const before = view.to - view.from;
  const length = Math.min(Math.max(before / factor, CLOSEST_MINUTES), plan.horizon);
  show(around - ((around - view.from) * length) / before, length);
}

const pan = (minutes) => show(view.from + minutes, view.to - view.from);

function follow(order) {
  view.order = plan.orders.includes(order) ? order : null;
  orderMenu.selectedIndex = plan.orders.indexOf(order) + 1;
  const route = document.getElementById("route");
  route.hidden = view.order === null;
  route.replaceChildren();
  for (const job of route.hidden ? [] : jobsOfOrder()) {
    const step = [`${job.name} on ${plan.machines[job.lane].name}: ${spanText(job.processing)}`, ...job.remarks];
    route.appendChild(document.createElement("li")).textContent = step.join("; ");
  }
  draw();
}

chart.addEventListener("pointerdown", (event) => {
  grab = { ...pointedAt(event), hasMoved: false };
  chart.setPointerCapture(event.pointerId);
  hover(event);
});
chart.addEventListener("pointerup", (event) => {
  if (!orderMenu || !grab || grab.hasMoved) return;
  const order = jobAt(grab)?.order ?? null;
  follow(order === view.order ? null : order);
});
chart.addEventListener("lostpointercapture", () => (grab = null));
// A finger leaves as soon as it is lifted, and what it tapped is still to be read.
chart.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && hover(event));
addEventListener("scroll", () => (tip.hidden = true));
chart.addEventListener("pointermove", (event) => {
  if (!grab) return hover(event);
  const { x, minute } = pointedAt(event);
  grab.hasMoved ||= Math.abs(x - grab.x) >= LEAST_DRAG_PIXELS;
  if (grab.hasMoved) pan(grab.minute - minute);
});
orderMenu?.addEventListener("change", () => follow(plan.orders[orderMenu.selectedIndex - 1]));
chart.addEventListener(
  "wheel",
  (event) => {
    // With the whole plan in view, scrolling down moves the page as usual.
    if (event.deltaY >= 0 && view.to - view.from >= plan.horizon) return;
    event.preventDefault();
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan((event.deltaX * (view.to - view.from)) / view.width);
    else zoom(1.003 ** -(event.deltaY * (event.deltaMode ? 30 : 1)), pointedAt(event).minute);
  },
  { passive: false },
);
chart.addEventListener("keydown", (event) => {
  const stride = (view.to - view.from) / 5;
  const keys = {
    "+": () => zoom(2),
    "-": () => zoom(0.5),
    ArrowLeft: () => pan(-stride),
    ArrowRight: () => pan(stride),
  };
  keys[event.key]?.();
});
document.getElementById("zoom-in").addEventListener("click", () => zoom(2));
document.getElementById("zoom-out").addEventListener("click", () => zoom(0.5));
document.getElementById("zoom-all").addEventListener("click", () => show(0, plan.horizon));
document.getElementById("find").addEventListener("input", (event) => {
  view.find = event.target.value.trim().toLowerCase();
  draw();
});
addEventListener("resize", () => draw());
addEventListener("beforeprint", () => draw(PRINT_WIDTH));
addEventListener("afterprint", () => draw());
draw();
drawLegend();
