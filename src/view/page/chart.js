// Axes and lines. An axis is {limits, label}, or with a `unit` it chooses its own prefix.

// What each canvas last showed, for the cursor and for saving.
const charts = new WeakMap();
// The limits that the reader has zoomed to. Axes of one `group` zoom together.
const zooms = new Map();
const zoomKeys = (canvas, x, y) => [x.group ?? `${canvas.id || canvas.dataset.key} x`, y.group ?? `${canvas.id || canvas.dataset.key} y`];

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

// An axis laid between two pixels.
function place(axis, key, from, to) {
  const [low, high] = zooms.get(key) ?? axis.limits;
  const [scale, prefix] = axis.unit ? prefixFor(Math.max(-low, high), axis.unit === "s" ? -2 : 0, axis.unit === "s" ? 0 : 3) : [1, ""];
  // One pixel is the finest that the cursor can tell.
  const decimals = Math.max(0, Math.min(12, Math.ceil(-Math.log10((high - low) / scale / Math.abs(to - from)))));
  return {
    ...axis,
    key,
    pixels: [from, to],
    title: axis.unit ? `${axis.label}, ${prefix}${axis.unit}` : (axis.label ?? ""),
    ticks: (most) => ticks([low / scale, high / scale], most).map((tick) => [signed(tick), tick * scale]),
    toPixel: (value) => from + ((value - low) / (high - low)) * (to - from),
    toValue: (pixel) => low + ((pixel - from) / (to - from)) * (high - low),
    read: (value) => signed(`${axis.unit ? "" : `${axis.label} `}${(value / scale).toFixed(decimals)} ${prefix}${axis.unit ?? ""}`.trim()),
  };
}

// Draws axes, and clips to them. `y.names` replaces its numbers, and `margins` are left, top, right and bottom.
function axes(canvas, xAxis, yAxis, margins = [58, 8, 10, 32]) {
  const { pen, width, height, ink } = surface(canvas);
  const [left, top, right, bottom] = [margins[0], margins[1], width - margins[2], height - margins[3]];
  const [xKey, yKey] = zoomKeys(canvas, xAxis, yAxis);
  const [x, y] = [place(xAxis, xKey, left, right), place(yAxis, yKey, bottom, top)];
  pen.textAlign = "center";
  for (const [text, value] of x.ticks((right - left) / (x.tickPixels ?? 70))) {
    pen.strokeRect(Math.round(x.toPixel(value)) + 0.5, top, 0, bottom - top);
    pen.fillText(text, x.toPixel(value), bottom + 13);
  }
  pen.fillText(x.title, (left + right) / 2, height - 3);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(y.title, -(top + bottom) / 2, 10);
  pen.restore();
  pen.textAlign = "right";
  y.names?.forEach((name, index) => pen.fillText(name, left - 6, y.toPixel(y.names.length - index - 0.5) + 4));
  for (const [text, value] of y.names ? [] : y.ticks((bottom - top) / (y.tickPixels ?? 24))) {
    pen.strokeRect(left, Math.round(y.toPixel(value)) + 0.5, right - left, 0);
    pen.fillText(text, left - 4, y.toPixel(value) + 4);
  }
  pen.strokeRect(left + 0.5, top + 0.5, right - left, bottom - top);
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
  const chart = { pen, x, y, toX: x.toPixel, toY: y.toPixel, ink, series: [], legend: [] };
  charts.set(canvas, chart);
  return chart;
}

function fillLegend(canvas, entries) {
  const entry = ({ name, colour, dash }) => {
    const swatch = element("i");
    const [on, off] = dash ?? [];
    swatch.style.background = on ? `repeating-linear-gradient(90deg, ${colour} 0 ${on}px, #0000 0 ${on + off}px)` : colour;
    return element("span", swatch, name);
  };
  charts.get(canvas).legend = entries.filter(({ name, isUnlisted }) => name && !isUnlisted);
  canvas.nextElementSibling.replaceChildren(...charts.get(canvas).legend.map(entry));
}

// Plots series of {name, colour, xs, ys, dash, dots}. Unknown values are left out, and break a line if `y.hasGaps`.
function plot(canvas, x, y, series) {
  const yLimits = y.limits ?? limits(series.flatMap(({ ys }) => ys), y.least, y.most);
  const chart = axes(canvas, x, { ...y, limits: yLimits });
  const { pen, toX, toY } = Object.assign(chart, { series });
  pen.lineJoin = "round";
  for (const { colour, xs, ys, dash, dots, width } of series) {
    pen.strokeStyle = pen.fillStyle = colour;
    pen.lineWidth = width ?? 1.5;
    pen.setLineDash(dash ?? []);
    pen.beginPath();
    ys.forEach((value, n) => {
      if (!Number.isFinite(value)) return;
      if (dots) pen.fillRect(toX(xs[n]) - 1.25, toY(value) - 1.25, 2.5, 2.5);
      else if (y.hasGaps && !Number.isFinite(ys[n - 1])) pen.moveTo(toX(xs[n]), toY(value));
      else pen.lineTo(toX(xs[n]), toY(value));
    });
    pen.stroke();
  }
  fillLegend(canvas, series);
}
