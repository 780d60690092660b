// Axes, lines and elements. Text only ever enters the page as text nodes.

const COLOURS = ["#2f7ed8", "#e8833a", "#2ca58d", "#c9479b", "#8a6bd1", "#b39b00", "#d1495b", "#6c8091"];
const colour = (index) => COLOURS[index % COLOURS.length];
const byId = (id) => document.getElementById(id);

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

function fillTable(table, rows) {
  table.replaceChildren(...rows.map((cells) => element("tr", ...cells.map((cell) => element("td", cell)))));
}

function fillTiles(tiles) {
  const tile = ([name, value]) => element("div", element("dt", name), element("dd", value));
  byId("tiles").replaceChildren(...tiles.map(tile));
}

function fillLegend(canvas, entries) {
  const entry = ({ name, colour }) => {
    const swatch = element("i");
    swatch.style.background = colour;
    return element("span", swatch, name);
  };
  canvas.nextElementSibling.replaceChildren(...entries.filter(({ name }) => name).map(entry));
}

const count = (number) => number.toLocaleString("en");

// The power of 1000 that suits a magnitude, and its prefix.
function prefixFor(magnitude, lowest = -2, highest = 3) {
  const power = Math.max(lowest, Math.min(highest, Math.floor(Math.log10(magnitude || 1) / 3)));
  return [1000 ** power, ["µ", "m", "", "k", "M", "G"][power + 2]];
}

function quantity(value, unit) {
  const [scale, prefix] = prefixFor(Math.abs(value), -2, unit === "s" ? 0 : 3);
  return `${Number((value / scale).toPrecision(6))} ${prefix}${unit}`;
}

// Round numbers between two limits, at most `most` of them.
function ticks([low, high], most) {
  const rough = (high - low) / Math.max(most, 2);
  const step = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(rough))).find((s) => s >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, n) => Number(((first + n) * step).toPrecision(12)));
}

// Limits that hold the values with a margin, and are at least `least` and at most `most` apart.
function limits(values, least, most = Infinity) {
  const known = values.filter(Number.isFinite);
  if (!known.length) return [0, least];
  const high = known.reduce((a, b) => Math.max(a, b));
  const low = Math.max(high - most, known.reduce((a, b) => Math.min(a, b)));
  const margin = Math.max(0.06 * (high - low), (least - high + low) / 2);
  return [low - margin, high + margin];
}

// Clears a canvas for drawing in CSS pixels.
function surface(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const [pen, style] = [canvas.getContext("2d"), getComputedStyle(canvas)];
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  [pen.fillStyle, pen.strokeStyle] = [style.color, style.borderTopColor];
  return { pen, width, height, ink: style.color };
}

// Draws axes, each given as {limits, label}, and clips to them. `y.names` replaces its numbers.
function axes(canvas, x, y) {
  const { pen, width, height, ink } = surface(canvas);
  const [left, top, right, bottom] = [58, 8, width - 10, height - 32];
  const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);
  const [toX, toY] = [scale(x.limits, left, right), scale(y.limits, bottom, top)];
  const signed = (number) => String(number).replace("-", "−");
  pen.textAlign = "center";
  for (const tick of ticks(x.limits, width / 70)) {
    pen.strokeRect(Math.round(toX(tick)) + 0.5, top, 0, bottom - top);
    pen.fillText(signed(tick), toX(tick), bottom + 14);
  }
  pen.fillText(x.label, (left + right) / 2, height - 4);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(y.label ?? "", -(top + bottom) / 2, 11);
  pen.restore();
  pen.textAlign = "right";
  y.names?.forEach((name, index) => pen.fillText(name, left - 6, toY(y.names.length - index - 0.5) + 4));
  for (const tick of y.names ? [] : ticks(y.limits, height / 28)) {
    pen.strokeRect(left, Math.round(toY(tick)) + 0.5, right - left, 0);
    pen.fillText(signed(tick), left - 6, toY(tick) + 4);
  }
  pen.strokeRect(left + 0.5, top + 0.5, right - left, bottom - top);
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
  return { pen, toX, toY, ink };
}

// Plots series of {name, colour, xs, ys, dash, dots}. Unknown values are left out.
function plot(canvas, x, y, series) {
  const yLimits = y.limits ?? limits(series.flatMap(({ ys }) => ys), y.least, y.most);
  const { pen, toX, toY } = axes(canvas, x, { ...y, limits: yLimits });
  pen.lineWidth = 1.5;
  pen.lineJoin = "round";
  for (const { colour, xs, ys, dash, dots } of series) {
    pen.strokeStyle = pen.fillStyle = colour;
    pen.setLineDash(dash ?? []);
    pen.beginPath();
    ys.forEach((value, n) => {
      if (!Number.isFinite(value)) return;
      if (dots) pen.fillRect(toX(xs[n]) - 1.25, toY(value) - 1.25, 2.5, 2.5);
      else pen.lineTo(toX(xs[n]), toY(value));
    });
    pen.stroke();
  }
  fillLegend(canvas, series);
}
