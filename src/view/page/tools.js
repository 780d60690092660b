// What the reader can do with any plot: point at it, zoom, enlarge it and save it.

// Each page sets these: how to draw all again, and the settings in words.
const page = { redraw() {}, settings: "" };
const SNAP_PIXELS = 12;
const MIN_DRAG_PIXELS = 6;
const [crosshair, selection, readout] = ["crosshair", "selection", "readout"].map((id) => {
  const node = Object.assign(element("div"), { id, hidden: true });
  document.body.append(node);
  return node;
});
let drag = null;

// The pointer in the pixels of a canvas, kept inside its axes.
function pointIn(canvas, { clientX, clientY }) {
  const [box, { x, y }] = [canvas.getBoundingClientRect(), charts.get(canvas)];
  const within = (value, [a, b]) => Math.max(Math.min(a, b), Math.min(Math.max(a, b), value));
  return [within(clientX - box.left, x.pixels), within(clientY - box.top, y.pixels)];
}

// Lays a fixed element over a rectangle of a canvas.
function cover(node, canvas, xs, ys) {
  const box = canvas.getBoundingClientRect();
  const [left, top] = [box.left + Math.min(...xs), box.top + Math.min(...ys)];
  const [width, height] = [xs, ys].map(([a, b]) => Math.abs(b - a));
  Object.assign(node.style, { left: `${left}px`, top: `${top}px`, width: `${width}px`, height: `${height}px` });
  node.hidden = false;
}

// The measured point under the pointer, if there is one.
function nearestPoint({ series, toX, toY }, [px, py]) {
  let [nearest, least] = [null, SNAP_PIXELS];
  for (const { name, xs, ys } of series) {
    ys.forEach((value, n) => {
      const distance = Number.isFinite(value) ? Math.hypot(toX(xs[n]) - px, toY(value) - py) : Infinity;
      if (distance < least) [nearest, least] = [{ name, at: [xs[n], value] }, distance];
    });
  }
  return nearest;
}

function showCursor(canvas, event) {
  const [chart, point] = [charts.get(canvas), pointIn(canvas, event)];
  const { x, y } = chart;
  const { name, at } = nearestPoint(chart, point) ?? { at: [x.toValue(point[0]), y.toValue(point[1])] };
  cover(crosshair, canvas, [x.toPixel(at[0]), x.toPixel(at[0])], y.pixels);
  readout.textContent = [name, x.read(at[0]), !y.names && y.read(at[1]), chart.describe?.(...at)].filter(Boolean).join(" · ");
  readout.hidden = false;
  readout.style.left = `${Math.min(event.clientX + 14, innerWidth - readout.offsetWidth - 20)}px`;
  readout.style.top = `${event.clientY - 30}px`;
}

// A drag zooms each axis along which it has moved. Returns whether it did.
function zoomTo(canvas, from, to) {
  const { x, y } = charts.get(canvas);
  const zoomed = [x, y].filter((axis, n) => {
    const range = [from[n], to[n]].map(axis.toValue).sort((a, b) => a - b);
    const isResolved = range[1] - range[0] > 1e-9 * Math.abs(range[1]);
    return !axis.names && isResolved && Math.abs(to[n] - from[n]) >= MIN_DRAG_PIXELS && zooms.set(axis.key, range);
  });
  return zoomed.length > 0;
}

function enlarge(panel) {
  const shown = document.querySelector(".enlarged");
  shown?.classList.remove("enlarged");
  if (panel !== shown) panel?.classList.add("enlarged");
  page.redraw();
}

function wrap(pen, words, width) {
  return words.reduce((lines, word) => {
    const longer = `${lines.at(-1)} ${word}`;
    return lines.length && pen.measureText(longer).width <= width ? [...lines.slice(0, -1), longer] : [...lines, word];
  }, []);
}

// A picture of a panel, with its title, its legend and the settings.
function picture(panel) {
  const [plots, picture] = [[...panel.querySelectorAll("canvas")], element("canvas")];
  const [pen, style, scale] = [picture.getContext("2d"), getComputedStyle(panel.closest("section")), devicePixelRatio];
  const width = Math.max(360, plots.reduce((sum, plot) => sum + plot.clientWidth, 0));
  pen.font = "12px system-ui, sans-serif";
  const title = panel.querySelector("h2, figcaption").childNodes;
  const heading = [[...title].map((part) => part.textContent.trim()).filter(Boolean).join(" · "), page.settings].flatMap((text) => wrap(pen, text.split(" "), width));
  const legend = plots.flatMap((plot) => charts.get(plot).legend);
  const [plotTop, columns] = [16 * heading.length + 14, Math.floor(width / 240)];
  const legendTop = plotTop + plots[0].clientHeight + 16;
  [picture.width, picture.height] = [width + 20, legendTop + 16 * Math.ceil(legend.length / columns)].map((size) => size * scale);
  pen.scale(scale, scale);
  pen.fillStyle = style.backgroundColor;
  pen.fillRect(0, 0, picture.width, picture.height);
  [pen.font, pen.fillStyle] = ["12px system-ui, sans-serif", style.color];
  heading.forEach((line, n) => pen.fillText(line, 10, 20 + 16 * n));
  plots.forEach((plot, n) => pen.drawImage(plot, 10 + n * plot.clientWidth, plotTop, plot.clientWidth, plot.clientHeight));
  legend.forEach(({ name, colour, dash }, n) => {
    const [left, base] = [10 + 240 * (n % columns), legendTop + 16 * Math.floor(n / columns)];
    [pen.strokeStyle, pen.lineWidth] = [colour, 10];
    pen.setLineDash(dash ?? []);
    pen.stroke(new Path2D(`M ${left} ${base - 4} h 15`));
    pen.fillText(name, left + 19, base);
  });
  return picture;
}

function addButtons(panel) {
  const button = (label, onclick) => Object.assign(element("button", label), { onclick });
  const name = () => `${panel.querySelector("canvas").id || "constellation"}.png`;
  const save = () => Object.assign(element("a"), { download: name(), href: picture(panel).toDataURL() }).click();
  panel.append(element("nav", button("Save", save), button("Enlarge", () => enlarge(panel))));
}

addEventListener("pointerdown", (event) => {
  if (event.button === 0 && charts.has(event.target)) drag = { canvas: event.target, from: pointIn(event.target, event) };
});
addEventListener("pointermove", (event) => {
  const canvas = drag?.canvas ?? event.target;
  crosshair.hidden = readout.hidden = true;
  if (charts.has(canvas)) showCursor(canvas, event);
  if (!drag) return;
  const [to, { x, y }] = [pointIn(canvas, event), charts.get(canvas)];
  const span = (axis, n) => (!axis.names && Math.abs(to[n] - drag.from[n]) >= MIN_DRAG_PIXELS ? [drag.from[n], to[n]] : axis.pixels);
  cover(selection, canvas, span(x, 0), span(y, 1));
});
addEventListener("pointerup", (event) => {
  if (!drag) return;
  const { canvas, from } = drag;
  [drag, selection.hidden] = [null, true];
  if (zoomTo(canvas, from, pointIn(canvas, event))) page.redraw();
  else if (canvas.closest("figure:not(.enlarged)")) enlarge(canvas.closest("figure"));
});
addEventListener("pointercancel", () => ([drag, selection.hidden] = [null, true]));
addEventListener("dblclick", ({ target }) => {
  if (!charts.has(target)) return;
  for (const axis of ["x", "y"]) zooms.delete(charts.get(target)[axis].key);
  page.redraw();
});
addEventListener("keydown", ({ key }) => key === "Escape" && enlarge(null));
addEventListener("scroll", () => (crosshair.hidden = readout.hidden = true));
addEventListener("resize", () => page.redraw());
DARK.addEventListener("change", () => page.redraw());
for (const canvas of document.querySelectorAll("section > canvas")) addButtons(canvas.parentElement);
