// A lane for each machine.
// Work that an instance file commits a machine to is drawn as a job, but has none of these.
const NO_JOB = { release: null, due: null, order: null, after: [], remarks: [], details: [] };
plan.machines.forEach((machine, lane) => (machine.jobs = machine.jobs.map((job) => ({ ...NO_JOB, ...job, lane }))));
const allJobs = plan.machines.flatMap((machine) => machine.jobs);
const laneTop = (lane) => LANES.top + lane * ROW;
const laneMiddle = (lane) => laneTop(lane) + ROW / 2 + 1;
const BAR = ROW * 0.66;
const isFound = (job) => [job.name, ...job.details.map(([, text]) => text)].some((text) => text.toLowerCase().includes(view.find));
const isFaded = (job) => !isFound(job) || (view.order !== null && job.order !== view.order);
const jobsOfOrder = () => allJobs.filter((job) => job.order === view.order).sort((a, b) => a.processing[0] - b.processing[0]);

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
  const group = add(lane, "g", { class: isFaded(job) ? "job faded" : "job" }), middle = laneMiddle(job.lane);
  const spans = [];
  for (const [kind, ...span] of job.phases) {
    if (!isInView(span)) continue;
    if (kind === "setup") addSpan(group, job.isChangeover ? "changeover" : "setup", span, middle - BAR * 0.3, BAR * 0.6);
    else if (kind === "processing") spans.push(span);
    else add(group, "path", { class: kind === "wait" ? "waiting" : "paused", d: `M${clampedX(span[0])} ${middle}H${clampedX(span[1])}` });
  }
  for (const span of spans) {
    // The hairline keeps jobs with no setup between them apart.
    addSpan(group, job.isLate ? "late" : "processing", span, middle - BAR / 2, BAR, 1);
    addLabel(group, "label", job.isLate ? `! ${job.name}` : job.name, span, middle);
  }
}

// Going down and coming up are ramps. One that takes no time is a tick.
function drawSwitch(lane, { span, phases, state }, middle) {
  const floor = middle + BAR / 2, roof = middle - BAR / 2;
  for (const [kind, ...span] of phases) {
    if (!isInView(span)) continue;
    const [left, right] = span.map(clampedX);
    const heightAt = (minute) => (Math.min(Math.max(minute, view.from), view.to) - span[0]) / (span[1] - span[0]);
    const [first, last] = span.map((minute) => floor - BAR * (kind === "up" ? heightAt(minute) : 1 - heightAt(minute)));
    if (kind === "rest") {
      addSpan(lane, "rest", span, floor - 3, 3);
      addLabel(lane, "state", state, span, middle - 1);
    } else add(lane, "path", { class: kind, d: `M${left} ${floor}V${first}L${right} ${last}V${floor}z` });
  }
  if (span[0] === span[1] && span[0] > view.from && span[0] < view.to) add(lane, "path", { class: "switch", d: `M${xOf(span[0])} ${roof}V${floor}` });
}

function drawMachine(machine, index) {
  const top = laneTop(index), lane = add(chart, "g", {});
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
      const from = earlier.span[1], to = job.processing[0];
      if (to < view.from || from > view.to) continue;
      const d = `M${clampedX(from)} ${laneMiddle(earlier.lane)}H${(clampedX(from) + clampedX(to)) / 2}V${laneMiddle(job.lane)}H${clampedX(to)}`;
      add(chart, "path", { class: "link", d });
    }
  }
}
