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
    for (let at = Math.ceil((Math.max(from, since) + shift) / step) * step - shift; at <= last; at += step) minutes.push(at);
    return minutes;
  });
}

// The finest round step of at least this many minutes.
function roundStep(least) {
  return [1, 5, 15, 30, 60, 120, 180, 360, 720].find((step) => step >= least) ?? Math.ceil(least / DAY) * DAY;
}
