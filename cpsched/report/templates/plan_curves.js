// The prices, the machines' load and the site's load.
const isShown = ([, steps]) => steps;

// A filled curve is closed along the zero line.
function stepPath(steps, yOf, isFilled) {
  let path = `M${view.left} ${isFilled ? `${yOf(0)}V` : ""}${yOf(valueAt(steps, view.from))}`;
  for (const [minute, value] of steps) if (minute > view.from && minute < view.to) path += `H${xOf(minute)}V${yOf(value)}`;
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
    add(chart, "text", { x: view.left - 7, y: yOf(index * step) + 4, "text-anchor": "end" }, numberText(index * step + 0));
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
  for (const [minute, change] of [...changes(one), ...changes(other)].sort(([a], [b]) => a - b)) sums.set(minute, (sum += change));
  return [...sums].map(([minute, value]) => [minute, Math.max(value, 0)]);
}

const stackedLoad = plan.site?.base ? sumOfCurves(plan.site.base, plan.load) : plan.load;

function drawPrices() {
  if (plan.estimatedFrom !== null) addSpan(chart, "estimated", [plan.estimatedFrom, plan.horizon], PRICE.top, PRICE.height);
  drawCurves(PRICE, `${plan.currency ?? "Price"} per kWh`, { price: plan.price });
}

function drawLoad() {
  const yOf = drawCurves(LOAD, plan.site ? "Machines, kW" : "Load, kW", { load: plan.load }, { baseline: plan.baselineLoad }, plan.cap ?? 0);
  if (plan.cap !== null) addRule("cap", yOf(plan.cap));
}

// The machines are stacked on the rest of the site. What the sun does not cover is bought.
function drawSite({ base, solar, bought, baselineBought, peaks }) {
  const highest = Math.max(0, ...peaks.map((peak) => peak.kw));
  const areas = { load: stackedLoad, base, solar };
  const yOf = drawCurves(SITE, "Site, kW", areas, { baseline: baselineBought, bought }, highest * 1.06);
  const labelled = [];
  for (const { kw, name, spans } of peaks) {
    const shown = spans.filter(isInView), y = yOf(kw);
    if (!shown.length) continue;
    add(chart, "path", { class: "peak", d: shown.map(([from, to]) => `M${clampedX(from)} ${y}H${clampedX(to)}`).join("") });
    const label = `${name ? `${shorten(name, 24)}: ` : ""}${numberText(Number(kw.toPrecision(4)))} kW`, width = label.length * CHARACTER;
    const isFree = (x) => labelled.every((box) => Math.abs(box.y - y) > 12 || x > box.x + box.width || x + width < box.x);
    const places = shown.flatMap(([from, to]) => [clampedX(from) + 3, clampedX(to) - width]);
    const x = places.map((x) => Math.max(view.left, Math.min(x, view.width - width))).find(isFree);
    if (x === undefined) continue;
    labelled.push({ x, y, width });
    add(chart, "text", { class: "peak-label", x, y: y - 4 }, label);
  }
}
