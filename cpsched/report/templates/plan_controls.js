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
  const before = view.to - view.from, length = Math.min(Math.max(before / factor, CLOSEST_MINUTES), plan.horizon);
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
chart.addEventListener("wheel", (event) => {
  // With the whole plan in view, scrolling down moves the page as usual.
  if (event.deltaY >= 0 && view.to - view.from >= plan.horizon) return;
  event.preventDefault();
  if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) pan((event.deltaX * (view.to - view.from)) / view.width);
  else zoom(1.003 ** -(event.deltaY * (event.deltaMode ? 30 : 1)), pointedAt(event).minute);
}, { passive: false });
chart.addEventListener("keydown", (event) => {
  const stride = (view.to - view.from) / 5;
  const keys = { "+": () => zoom(2), "-": () => zoom(0.5), ArrowLeft: () => pan(-stride), ArrowRight: () => pan(stride) };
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
