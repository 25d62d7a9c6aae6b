const all = (selector) => [...document.querySelectorAll(selector)];
const box = (selector) => all(`#chart ${selector}`).at(-1).getBoundingClientRect();
function pointAt(selector, kind = PointerEvent, type = "pointermove", more = {}) {
  const { x, y, width, height } = box(selector);
  chart.dispatchEvent(new kind(type, { clientX: x + width / 2, clientY: y + height / 2, ...more }));
  return tip.textContent;
}
