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
  const setup = spanOf("setup"), wait = spanOf("wait");
  return [
    `${job.name} on ${machine.name}`,
    job.order !== null && job.order !== job.job && `Order: ${job.order}`,
    ...job.details.map((detail) => detail.join(": ")),
    setup && `Setup: ${spanText(setup)}`,
    wait && `Waits ${wait[1] - wait[0]} min`,
    `Processing: ${spanText(job.processing)}`,
    job.release !== null && job.release > 0 && `Released: ${timeText(job.release)}`,
    job.due !== null && `Due: ${job.dueText}`,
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
  const isEstimated = plan.estimatedFrom !== null && minute >= plan.estimatedFrom;
  return [
    timeText(minute),
    `${isEstimated ? "Estimated price" : "Price"}: ${numberText(valueAt(plan.price, minute))} ${plan.currency ?? ""} per kWh`,
    kw(plan.site ? "Machines" : "Load", plan.load),
    kw("Rest of the site", plan.site?.base),
    kw("Solar", plan.site?.solar),
    kw("From the grid", plan.site?.bought),
    machine?.downtime.some(holds) && `${machine.name} is down`,
    plan.unstaffed.some(holds) && "Unstaffed: no setups",
  ];
}

function hover(event) {
  const pointed = pointedAt(event), { x, minute, lane } = pointed, marks = document.getElementById("pointed");
  marks.replaceChildren();
  tip.hidden = event.type === "pointerleave" || minute < view.from || minute >= view.to;
  if (tip.hidden) return;
  const machine = plan.machines[lane], job = jobAt(pointed);
  const change = machine?.switches.find(({ span }) => Math.abs(xOf(span[0]) - x) < 3)
    ?? machine?.switches.find(({ phases }) => phases.some(([, from, to]) => from <= minute && minute < to));
  add(marks, "path", { class: "cursor", d: `M${x} ${PRICE.top}V${BOTTOM}` });
  if (job && (job.release ?? job.due) !== null) addSpan(marks, "window", [job.release ?? 0, job.due ?? plan.horizon], laneTop(lane), ROW);
  const lines = job ? jobLines(job, machine) : change ? switchLines(change, machine) : momentLines(Math.floor(minute), machine);
  tip.textContent = lines.filter(Boolean).join("\n");
  const beside = (at, size, room) => `${Math.max(0, at + 16 + size > room ? at - 12 - size : at + 16)}px`;
  tip.style.left = "0";
  tip.style.left = beside(event.clientX, tip.offsetWidth, document.documentElement.clientWidth);
  tip.style.top = beside(event.clientY, tip.offsetHeight, innerHeight);
}
