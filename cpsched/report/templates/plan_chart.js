// Draws the chart: the curves of price and load, then a lane for each machine, and the legend.
const isShown = ([, steps]) => steps;

// A filled curve is closed along the zero line.
function stepPath(steps, yOf, isFilled) {
  let path = `M${view.left} ${isFilled ? `${yOf(0)}V` : ""}${yOf(valueAt(steps, view.from))}`;
  for (const [minute, value] of steps)
    if (minute > view.from && minute < view.to) path += `H${xOf(minute)}V${yOf(value)}`;
  return `${path}H${xOf(view.to)}${isFilled ? `V${yOf(0)}` : ""}`;
}

// A panel of step curves around a zero line: areas, then lines. Returns its vertical scale.
function drawCurves(panel, title, areas, lines = {}, alsoShown = 0) {
  const curves = Object.entries({ ...areas, ...lines }).filter(isShown);
  const values = curves.flatMap(([, steps]) => steps.map(([, value]) => value));
  const low = values.reduce((a, b) => Math.min(a, b), 0);
  const high = values.reduce((a, b) => Math.max(a, b), alsoShown) * 1.06 || (low ? 0 : 1);
  const yOf = (value) => panel.top + ((high - value) / (high - low)) * panel.height;
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * [1, 2, 5, 10].find((factor) => power * factor >= (high - low) / 5);
  for (let index = Math.ceil(low / step); index * step <= high; index++) {
    addRule(index ? "grid" : "zero", yOf(index * step));
    add(
      chart,
      "text",
      { x: view.left - 7, y: yOf(index * step) + 4, "text-anchor": "end" },
      numberText(index * step + 0),
    );
  }
  for (const [kind, steps] of curves) add(chart, "path", { class: kind, d: stepPath(steps, yOf, kind in areas) });
  const transform = `translate(12 ${panel.top + panel.height / 2}) rotate(-90)`;
  add(chart, "text", { class: "name", transform, "text-anchor": "middle" }, title);
  return yOf;
}

function sumOfCurves(one, other) {
  const changes = (steps) => steps.map(([minute, value], index) => [minute, value - (steps[index - 1]?.[1] ?? 0)]);
  const sums = new Map();
  let sum = 0;
  for (const [minute, change] of [...changes(one), ...changes(other)].sort(([a], [b]) => a - b)) {
    sum += change;
    sums.set(minute, sum);
  }
  return [...sums].map(([minute, value]) => [minute, Math.max(value, 0)]);
}

const stackedLoad = plan.site?.base ? sumOfCurves(plan.site.base, plan.load) : plan.load;

function drawPrices() {
  if (plan.estimatedFrom !== null)
    addSpan(chart, "estimated", [plan.estimatedFrom, plan.horizon], PRICE.top, PRICE.height);
  drawCurves(PRICE, `${plan.currency ?? "Price"} per kWh`, { price: plan.price });
}

function drawLoad() {
  const yOf = drawCurves(
    LOAD,
    plan.site ? "Machines, kW" : "Load, kW",
    { load: plan.load },
    { baseline: plan.baselineLoad },
    plan.cap ?? 0,
  );
  if (plan.cap !== null) addRule("cap", yOf(plan.cap));
}

// A level line for each [from, to, value] in view.
function levelPath(levels, yOf) {
  return levels
    .filter(isInView)
    .map(([from, to, value]) => `M${clampedX(from)} ${yOf(value)}H${clampedX(to)}`)
    .join("");
}

const highestOf = (rows) => rows.reduce((most, row) => Math.max(most, row.at(-1)), 0);

// What is in use fills the outline of what there is.
function drawResource({ name, used, capacity }, index) {
  const { top, height } = RESOURCES[index];
  const most = highestOf([...used, ...capacity]) || 1;
  const yOf = (amount) => top + height * (1 - amount / most);
  for (const [from, to, amount] of capacity) addSpan(chart, "capacity", [from, to], yOf(amount), yOf(0) - yOf(amount));
  add(chart, "path", { class: "used", d: stepPath(used, yOf, true) });
  const place = { x: view.left - 8, "text-anchor": "end" };
  add(chart, "text", { ...place, y: top + 10 }, shortName(name));
  if (height > 24) add(chart, "text", { ...place, y: top + 25 }, `0 to ${numberText(most)}`);
}

// The machines are stacked on the rest of the site. What the sun does not cover is bought.
function drawSite({ base, solar, bought, baselineBought, peaks, limits }) {
  // A limit far above the load would flatten everything else.
  const near = limits.filter(([, , kw]) => kw < 2 * highestOf(stackedLoad));
  const highest = Math.max(highestOf(near), ...peaks.map((peak) => peak.kw));
  const areas = { load: stackedLoad, base, solar };
  const yOf = drawCurves(SITE, "Site, kW", areas, { baseline: baselineBought, bought }, highest * 1.06);
  if (near.length) add(chart, "path", { class: "limit", d: levelPath(near, yOf) });
  const labelled = [];
  for (const { kw, name, spans } of peaks) {
    const shown = spans.filter(isInView);
    const y = yOf(kw);
    if (!shown.length) continue;
    const levels = shown.map((span) => [...span, kw]);
    add(chart, "path", { class: "peak", d: levelPath(levels, yOf) });
    const label = `${name ? `${shorten(name, 24)}: ` : ""}${numberText(Number(kw.toPrecision(4)))} kW`;
    const width = label.length * CHARACTER;
    const isFree = (x) =>
      labelled.every((box) => Math.abs(box.y - y) > 12 || x > box.x + box.width || x + width < box.x);
    const places = shown.flatMap(([from, to]) => [clampedX(from) + 3, clampedX(to) - width]);
    const x = places.map((x) => Math.max(view.left, Math.min(x, view.width - width))).find(isFree);
    if (x === undefined) continue;
    labelled.push({ x, y, width });
    add(chart, "text", { class: "peak-label", x, y: y - 4 }, label);
  }
}

// Work that an instance file commits a machine to is drawn as a job, but has none of these.
const NO_JOB = { release: null, due: null, order: null, after: [], remarks: [], details: [] };
plan.machines.forEach((machine, lane) => (machine.jobs = machine.jobs.map((job) => ({ ...NO_JOB, ...job, lane }))));
const allJobs = plan.machines.flatMap((machine) => machine.jobs);
const laneTop = (lane) => LANES.top + lane * ROW;
const laneMiddle = (lane) => laneTop(lane) + ROW / 2 + 1;
const BAR = ROW * 0.66;
const isFound = (job) =>
  [job.name, ...job.details.map(([, text]) => text)].some((text) => text.toLowerCase().includes(view.find));
const isFaded = (job) => !isFound(job) || (view.order !== null && job.order !== view.order);
const jobsOfOrder = () =>
  allJobs.filter((job) => job.order === view.order).sort((a, b) => a.processing[0] - b.processing[0]);

// Where "Housing 4110" does not fit, its number tells more than its first letters.
function labelFor(name, room) {
  if (name.length <= room) return name;
  const number = name.split(" ").findLast((word) => /\d{3}/.test(word) && word.length <= room);
  return number ?? (room >= 8 ? shorten(name, room) : null);
}

function addLabel(parent, kind, text, span, middle) {
  const [left, right] = span.map(clampedX);
  const label = labelFor(text, Math.floor((right - left - 3) / CHARACTER));
  if (label) add(parent, "text", { class: kind, x: (left + right) / 2, y: middle + 4, "text-anchor": "middle" }, label);
}

function drawJob(lane, job) {
  const group = add(lane, "g", { class: isFaded(job) ? "job faded" : "job" });
  const middle = laneMiddle(job.lane);
  const spans = [];
  for (const [kind, from, to] of job.phases) {
    const span = [from, to];
    if (!isInView(span)) continue;
    if (kind === "setup")
      addSpan(group, job.isChangeover ? "changeover" : "setup", span, middle - BAR * 0.3, BAR * 0.6);
    else if (kind === "processing" && spans.at(-1)?.[1] === from) spans.at(-1)[1] = to;
    else if (kind === "processing") spans.push(span);
    else
      add(group, "path", {
        class: kind === "wait" ? "waiting" : "paused",
        d: `M${clampedX(span[0])} ${middle}H${clampedX(span[1])}`,
      });
  }
  // The hairline keeps jobs with no setup between them apart.
  for (const span of spans) addSpan(group, job.isLate ? "late" : "processing", span, middle - BAR / 2, BAR, 1);
  // A profile is the height of the bar's dark part.
  const parts = job.phases.filter(([kind]) => kind === "processing");
  const most = highestOf(parts);
  for (const [, from, to, kw] of parts)
    if (kw < most) addSpan(group, "lower-power", [from, to], middle - BAR / 2, BAR * (1 - kw / most));
  for (const span of spans) addLabel(group, "label", job.isLate ? `! ${job.name}` : job.name, span, middle);
}

// Going down and coming up are ramps. One that takes no time is a tick.
function drawSwitch(lane, { span, phases, state }, middle) {
  const floor = middle + BAR / 2;
  const roof = middle - BAR / 2;
  for (const [kind, from, to] of phases) {
    const span = [from, to];
    if (!isInView(span)) continue;
    const [left, right] = span.map(clampedX);
    const heightAt = (minute) => (Math.min(Math.max(minute, view.from), view.to) - span[0]) / (span[1] - span[0]);
    const [first, last] = span.map((minute) => floor - BAR * (kind === "up" ? heightAt(minute) : 1 - heightAt(minute)));
    if (kind === "rest") {
      addSpan(lane, "rest", span, floor - 3, 3);
      addLabel(lane, "state", state, span, middle - 1);
    } else add(lane, "path", { class: kind, d: `M${left} ${floor}V${first}L${right} ${last}V${floor}z` });
  }
  if (span[0] === span[1] && span[0] > view.from && span[0] < view.to)
    add(lane, "path", { class: "switch", d: `M${xOf(span[0])} ${roof}V${floor}` });
}

function drawMachine(machine, index) {
  const top = laneTop(index);
  const lane = add(chart, "g", {});
  addRule("grid", top + ROW);
  const place = { class: "name", x: view.left - 8, y: top + ROW / 2 + 5, "text-anchor": "end" };
  add(lane, "text", place, shortName(machine.name));
  for (const span of machine.downtime) addSpan(lane, "downtime", span, top + 1, ROW - 2);
  for (const change of machine.switches) drawSwitch(lane, change, laneMiddle(index));
  for (const job of machine.jobs) if (isInView(job.span)) drawJob(lane, job);
  for (const job of machine.jobs) {
    if (job.due === null || job.due < view.from || job.due > view.to || isFaded(job)) continue;
    add(lane, "path", { class: "due", d: `M${xOf(job.due) - 4.5} ${top}h9l-4.5 7z` });
  }
}

// Machines often differ only in their last characters.
function shortName(name) {
  return name.length > view.nameLength ? `${name.slice(0, view.nameLength - 4)}…${name.slice(-3)}` : name;
}

// From the last copy of each job that the followed order waits for, to the first of the job that waits.
function drawLinks() {
  const jobs = jobsOfOrder();
  // A running copy's name is marked, so links go by the job's own.
  const byJob = (copies) => new Map(copies.map((copy) => [copy.job, copy]));
  const firsts = byJob([...jobs].reverse());
  const lasts = byJob([...jobs].sort((a, b) => a.span[1] - b.span[1]));
  for (const job of firsts.values()) {
    for (const earlier of job.after.map((name) => lasts.get(name)).filter(Boolean)) {
      const from = earlier.span[1];
      const to = job.processing[0];
      if (to < view.from || from > view.to) continue;
      const d = `M${clampedX(from)} ${laneMiddle(earlier.lane)}H${(clampedX(from) + clampedX(to)) / 2}V${laneMiddle(job.lane)}H${clampedX(to)}`;
      add(chart, "path", { class: "link", d });
    }
  }
}

const LONGEST_NAME = 22;
const LONGEST_NAME_ON_PHONES = 9;

function draw(width = chart.getBoundingClientRect().width) {
  const longest = Math.max(...[...plan.machines, ...plan.resources].map(({ name }) => name.length));
  view.nameLength = width < 600 ? LONGEST_NAME_ON_PHONES : LONGEST_NAME;
  view.left = Math.max(width < 600 ? 60 : 76, Math.min(longest, view.nameLength) * 8 + 10);
  view.width = Math.max(width, view.left + 200);
  chart.replaceChildren();
  chart.setAttribute("viewBox", `0 0 ${view.width} ${BOTTOM + 26}`);
  chart.classList.toggle("zoomed", view.to - view.from < plan.horizon);
  for (const span of plan.unstaffed) addSpan(chart, "unstaffed", span, LANES.top, LANES.height);
  drawTimeAxis();
  drawPrices();
  addRule("grid", LANES.top);
  plan.machines.forEach(drawMachine);
  if (view.order !== null) drawLinks();
  plan.resources.forEach(drawResource);
  if (LOAD.height) drawLoad();
  if (plan.site) drawSite(plan.site);
  add(chart, "g", { id: "pointed" });
}

const BOX = "M0 0h20v12H0z";
const FLAT_BOX = "M0 2h20v8H0z";
const LINE = "M0 6H20";
const KEYS = [
  { kind: "processing", shape: BOX, name: "Processing" },
  { kind: "lower-power", shape: "M0 0h20v6H0z", over: "processing", name: "Lower power" },
  { kind: "late", shape: BOX, name: "Late" },
  { kind: "setup", shape: FLAT_BOX, name: "Setup" },
  { kind: "changeover", shape: FLAT_BOX, name: "Changeover" },
  { kind: "waiting", shape: LINE, name: "Waiting" },
  { kind: "paused", shape: LINE, name: "Paused" },
  { kind: "down", shape: "M0 12V0L20 12z", name: "Going down" },
  { kind: "rest", shape: "M0 9h20v3H0z", name: "At rest" },
  { kind: "up", shape: "M0 12L20 0V12z", name: "Coming up" },
  { kind: "switch", shape: "M10 0V12", name: "Switch off or on" },
  { kind: "downtime", shape: BOX, name: "Downtime" },
  { kind: "unstaffed", shape: BOX, name: "Unstaffed" },
  { kind: "due", shape: "M5 2h10l-5 8z", name: "Due" },
  { kind: "estimated", shape: BOX, name: "Estimated prices" },
  { kind: "used", shape: BOX, name: "In use" },
  { kind: "capacity", shape: BOX, name: "Capacity" },
  { kind: "base", shape: BOX, name: "Rest of the site" },
  { kind: "load", shape: BOX, name: plan.site && "Machines" },
  { kind: "solar", shape: BOX, name: "Solar" },
  {
    kind: "bought",
    shape: LINE,
    name: `From the grid${plan.site?.interval ? `, mean over ${plan.site.interval}` : ""}`,
  },
  { kind: "baseline", shape: LINE, name: plan.site ? "Baseline" : "Baseline load" },
  { kind: "peak", shape: LINE, name: "Billed peak" },
  { kind: "limit", shape: LINE, name: "Import limit" },
  { kind: "cap", shape: LINE, name: `Power cap, ${numberText(plan.cap ?? 0)} kW` },
];

// Call it with the whole plan drawn: only what is there gets a key.
function drawLegend() {
  for (const { kind, shape, over, name } of KEYS) {
    if (!name || !chart.querySelector(`.${kind}`)) continue;
    const key = document.getElementById("legend").appendChild(document.createElement("span"));
    const picture = add(key, "svg", { width: 20, height: 12 });
    if (over) add(picture, "path", { class: over, d: BOX });
    add(picture, "path", { class: kind, d: shape });
    key.append(name);
  }
}
