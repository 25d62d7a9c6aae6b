// The whole chart, and a key to the marks in it.
const LONGEST_NAME = 22, LONGEST_NAME_ON_PHONES = 9;

function draw(width = chart.getBoundingClientRect().width) {
  const longest = Math.max(...plan.machines.map((machine) => machine.name.length));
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
  if (LOAD.height) drawLoad();
  if (plan.site) drawSite(plan.site);
  add(chart, "g", { id: "pointed" });
}

const BOX = "M0 0h20v12H0z", FLAT_BOX = "M0 2h20v8H0z", LINE = "M0 6H20";
const KEYS = [
  ["processing", BOX, "Processing"],
  ["late", BOX, "Late"],
  ["setup", FLAT_BOX, "Setup"],
  ["changeover", FLAT_BOX, "Changeover"],
  ["waiting", LINE, "Waiting"],
  ["paused", LINE, "Paused"],
  ["down", "M0 12V0L20 12z", "Going down"],
  ["rest", "M0 9h20v3H0z", "At rest"],
  ["up", "M0 12L20 0V12z", "Coming up"],
  ["switch", "M10 0V12", "Switch off or on"],
  ["downtime", BOX, "Downtime"],
  ["unstaffed", BOX, "Unstaffed"],
  ["due", "M5 2h10l-5 8z", "Due"],
  ["estimated", BOX, "Estimated prices"],
  ["base", BOX, "Rest of the site"],
  ["load", BOX, plan.site && "Machines"],
  ["solar", BOX, "Solar"],
  ["bought", LINE, `From the grid${plan.site?.interval ? `, mean over ${plan.site.interval}` : ""}`],
  ["baseline", LINE, plan.site ? "Baseline" : "Baseline load"],
  ["peak", LINE, "Billed peak"],
  ["cap", LINE, `Power cap, ${numberText(plan.cap ?? 0)} kW`],
];

// Call it with the whole plan drawn: only what is there gets a key.
function drawLegend() {
  for (const [kind, d, name] of KEYS) {
    if (!name || !chart.querySelector(`.${kind}`)) continue;
    const key = document.getElementById("legend").appendChild(document.createElement("span"));
    add(add(key, "svg", { width: 20, height: 12 }), "path", { class: kind, d });
    key.append(name);
  }
}
