// Paints the HTML that Python makes, and adds what only a browser can: hovering, clicking and typing.
const PARTS = ["caution", "status", "checks", "left", "middle", "right", "code"];
const REST = 3000; // ms without a move, after which the notebook's still picture is renewed

// The line that passes closest to the pointer, if it is within a few pixels.
function nearestLine(plot, event) {
  const box = plot.getBoundingClientRect();
  let best = null, reach = 9;
  for (const line of plot.querySelectorAll("polyline[data-key]:not(.latent)")) {
    const points = Array.from(line.points, ({ x, y }) => [
      box.left + (x * box.width) / 100 - event.clientX,
      box.top + (y * box.height) / 100 - event.clientY,
    ]);
    points.slice(1).forEach(([x, y], i) => {
      const dx = points[i][0] - x, dy = points[i][1] - y;
      const along = Math.min(Math.max(-(x * dx + y * dy) / (dx * dx + dy * dy), 0), 1);
      const distance = Math.hypot(x + along * dx, y + along * dy);
      if (distance <= reach) [best, reach] = [line, distance];
    });
  }
  return best;
}

function markUnder(event) {
  const plot = event.target.closest(".plot");
  return event.target.closest("[data-key], [data-tip]") ?? (plot && nearestLine(plot, event));
}

// Plots and heat strips list where their levels lie, in per cent of their width.
function levelUnder(event) {
  const scale = event.target.closest("[data-levels]");
  if (!scale) return -1;
  const box = scale.getBoundingClientRect();
  const x = (100 * (event.clientX - box.left)) / box.width;
  const away = scale.dataset.levels.split(" ").map((level) => Math.abs(level - x));
  return away.indexOf(Math.min(...away));
}

// ipywidgets lets a user edit the number beside a selection slider, and then ignores the edit.
// This sends the text to Python instead, on Enter or on leaving the field. Escape discards it.
function sendTypedNumbers(model, el, signal) {
  let edit = null;
  const listen = (type, handler) => document.addEventListener(type, handler, { capture: true, signal });
  const finish = (apply) => {
    const { readout, slider, before } = edit;
    const typed = readout.textContent;
    edit = null;
    readout.textContent = before; // until Python has moved the slider
    if (apply) model.send({ slider, typed });
  };
  listen("beforeinput", ({ target }) => {
    const readout = (target instanceof Element ? target : target.parentElement).closest(".widget-readout");
    if (edit || !readout || !el.closest(".twodss-board")?.contains(readout)) return;
    const slider = readout.parentElement.className.match(/twodss-typed-(\w+)/)?.[1];
    if (slider) edit = { readout, slider, before: readout.textContent };
  });
  listen("keydown", (event) => {
    if (!["Enter", "Escape"].includes(event.key)) return;
    if (event.target.matches(".twodss-board .widget-readout")) event.preventDefault();
    if (edit) finish(event.key === "Enter");
  });
  listen("blur", ({ target }) => target === edit?.readout && finish(true));
}

function render({ model, el }) {
  const add = (name) => el.appendChild(Object.assign(document.createElement("div"), { className: name }));
  let timer;
  const rest = () => {
    clearTimeout(timer);
    timer = setTimeout(() => model.send({ rested: true }), REST);
  };
  el.classList.add("twodss-view", "tex2jax_ignore", "mathjax_ignore");
  // The still picture is hidden for just as long as this element is on the page.
  el.appendChild(document.createElement("style")).textContent = `.${model.get("still")}{display:none!important}`;
  for (const name of PARTS) {
    const part = add(name);
    const paint = () => (part.innerHTML = model.get(name));
    paint();
    model.on(`change:${name}`, () => (paint(), rest()));
  }

  const tip = add("tip");
  const point = (event, mark) => {
    const key = mark?.dataset.key;
    for (const old of el.querySelectorAll(".hover")) old.classList.remove("hover");
    for (const same of el.querySelectorAll(`[data-key="${key}"]`)) same.classList.add("hover");
    tip.style.display = mark ? "block" : "none";
    if (!mark) return;
    const { levels, marks } = model.get("tips"), level = levelUnder(event);
    const [heading, values] = marks?.[key] ?? [mark.dataset.tip];
    tip.textContent = heading + (values && level >= 0 ? `\n${levels[level]} ${values[level]}` : "");
    const box = el.getBoundingClientRect();
    let x = Math.min(event.clientX - box.left + 14, box.width - tip.offsetWidth);
    const above = event.clientY + 18 + tip.offsetHeight > box.bottom;
    let y = event.clientY - box.top + (above ? -tip.offsetHeight - 8 : 18);
    // A line's tooltip stands above its plot, where it hides none of the line.
    if (mark.matches("polyline")) {
      const plot = mark.closest(".plot").getBoundingClientRect();
      x = Math.min(plot.left - box.left, box.width - tip.offsetWidth);
      y = Math.max(plot.top - box.top - tip.offsetHeight - 4, 0);
    }
    tip.style.translate = `${x}px ${y}px`;
  };
  el.onpointermove = (event) => (point(event, markUnder(event)), rest());
  el.onpointerleave = (event) => point(event, null);
  el.onclick = (event) => {
    const key = markUnder(event)?.dataset.key;
    if (key) model.send({ clicked: key });
  };
  const removed = new AbortController();
  sendTypedNumbers(model, el, removed.signal);
  return () => (clearTimeout(timer), removed.abort());
}

export default { render };
