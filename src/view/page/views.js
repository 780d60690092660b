// The views of a scene, which the report and the live page share. Times in a scene count samples.

const QAM_NAMES = { 1: "BPSK", 2: "QPSK", 4: "16-QAM", 6: "64-QAM", 8: "256-QAM" };
const DASHES = [[], [5, 3], [2, 2], [8, 3, 2, 3]];
const WATERFALL_SHADES = [[13, 8, 45], [72, 22, 118], [163, 46, 110], [235, 104, 56], [252, 240, 160]];
const FRAME_CLASSES = [
  { key: "failed", name: "failed its CRC", colour: "#d1495b" },
  { key: "passed", name: "passed", colour: "#2ca58d" },
  { key: "no_data", name: "no data for this receiver", colour: "#9db8d9" },
  { key: "gap", name: "samples missing", colour: "#8b8f97" },
];
const UNREAD = { name: "frame missed or header unreadable", colour: "#e8a33a" };
const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const LOSSES = {
  gap: (number) => `${plural(number, "sample")} missing`,
  sequence: (number) => `${plural(number, "frame")} not received`,
  header: (number) => `${plural(number, "header")} unreadable`,
  payload: (number) => `${plural(number, "packet")} failed the CRC`,
};

function timeAxis({ start, end, sample_rate_hz }) {
  const [scale, prefix] = prefixFor(end / sample_rate_hz, -2, 0);
  const at = (samples) => samples / sample_rate_hz / scale;
  return { limits: [at(start), at(Math.max(end, start + 1))], label: `time, ${prefix}s`, at };
}

function drawScene(scene, receivers, isLive) {
  const time = timeAxis(scene);
  drawSpectrum(scene, time, isLive);
  for (const section of document.querySelectorAll("[data-needs=receiver]")) section.hidden = !receivers.length;
  if (!receivers.length) return;
  drawConstellations(scene.streams, isLive);
  drawSubcarriers(scene, receivers);
  drawTimeline(scene.timeline.lanes, time, receivers);
  drawEstimates(scene.timeline.lanes, time, receivers);
  listLosses(scene, receivers, isLive);
}

function drawSpectrum({ spectrum, sample_rate_hz }, time, isLive) {
  const [scale, prefix] = prefixFor(sample_rate_hz / 2, 0);
  const edge = sample_rate_hz / 2 / scale;
  const frequency = { limits: [-edge, edge], label: `offset, ${prefix}Hz` };
  const series = spectrum.channels_db.map((ys, channel) => {
    const xs = ys.map((_, bin) => edge * ((2 * bin) / ys.length - 1));
    return { name: `channel ${channel}`, colour: colour(channel), xs, ys };
  });
  plot(byId("spectrum"), frequency, { label: "dBFS", least: 20, most: 100 }, series);

  const { pen, toX, toY } = axes(byId("waterfall"), time, frequency);
  const { columns, start, width, floor_db } = spectrum;
  const bins = columns.find(Boolean)?.length;
  if (!bins) return;
  const [image, shades] = [new ImageData(columns.length, bins), Array.from({ length: 64 }, (_, step) => shade(step))];
  let shown = "";
  columns.forEach((column, x) => {
    // A live page sees only some of the samples, so a column stands until the next one comes.
    shown = column || (isLive ? shown : "");
    for (let bin = 0; bin < shown.length; bin++) {
      image.data.set(shades[shown.charCodeAt(bin) - 48], 4 * ((bins - 1 - bin) * columns.length + x));
    }
  });
  const bitmap = new OffscreenCanvas(columns.length, bins);
  bitmap.getContext("2d").putImageData(image, 0, 0);
  const [left, right] = [start, start + width * columns.length].map((samples) => toX(time.at(samples)));
  pen.drawImage(bitmap, left, toY(edge), right - left, toY(-edge) - toY(edge));
  const key = (step) => ({ name: `${floor_db + step} dBFS`.replace("-", "−"), colour: `rgb(${shade(step).slice(0, 3)})` });
  fillLegend(byId("waterfall"), [3, 23, 43, 63].map(key));
}

// The colour of a step from 0 to 63.
function shade(step) {
  const place = (step / 63.001) * (WATERFALL_SHADES.length - 1);
  const [dark, light] = WATERFALL_SHADES.slice(Math.floor(place));
  return [...dark.map((value, n) => Math.round(value + (light[n] - value) * (place % 1))), 255];
}

function streamName({ user, layer, scheme, bits }, streams) {
  const owner = `user ${user}${streams.some(({ layer }) => layer > 0) ? `, layer ${layer}` : ""}: `;
  return `${scheme === "802.11a/g" ? "" : owner}${scheme} ${QAM_NAMES[bits]}`;
}

function drawConstellations(streams, isLive) {
  const holder = byId("constellations");
  const plots = streams.reduce((sum, { after }) => sum + (after ? 2 : 1), 0);
  const room = holder.clientWidth - 14 * (streams.length - 1) - 4 * (plots - streams.length);
  holder.style.setProperty("--side", `${Math.floor(Math.max(140, Math.min(260, room / plots)))}px`);
  holder.replaceChildren(streams.length ? "" : element("small", "No frame with data."));
  streams.forEach((stream, index) => {
    const notes = [`EVM ${stream.mean_evm_db?.toFixed(1) ?? "?"} dB`.replace("-", "−")];
    if (stream.after) notes.push(`${Math.round(100 * stream.folded_share)} % folded`);
    if (!isLive) notes.push(plural(stream.frames, "frame"));
    const row = element("div");
    holder.append(element("figure", element("figcaption", element("b", streamName(stream, streams)), notes.join(" · ")), row));
    const stages = stream.after ? { "before the modulo": stream.before, "after it": stream.after } : { "": stream.before };
    for (const [title, points] of Object.entries(stages)) {
      const reach = !stream.after ? 1.6 : stream.fold_limit * (points === stream.after ? 1.1 : 2.8);
      const canvas = element("canvas");
      row.append(element("small", canvas, title));
      scatter(canvas, points, reach, stream.fold_limit, colour(index));
    }
  });
}

// Draws points, given as I and Q in hundredths, out to ±reach.
function scatter(canvas, points, reach, foldLimit, tint) {
  const { pen, width, ink } = surface(canvas);
  const place = (value) => (width / 2) * (1 + value / reach);
  pen.strokeRect(0.5, 0.5, width - 1, width - 1);
  pen.fillStyle = tint;
  pen.globalAlpha = points.length < 2000 ? 0.9 : 0.55;
  for (let n = 0; n < points.length; n += 2) {
    pen.fillRect(place(points[n] / 100) - 0.75, place(-points[n + 1] / 100) - 0.75, 1.5, 1.5);
  }
  pen.globalAlpha = 1;
  pen.strokeStyle = ink;
  pen.setLineDash([3, 3]);
  const side = place(foldLimit) - place(-foldLimit);
  if (foldLimit) pen.strokeRect(place(-foldLimit), place(-foldLimit), side, side);
}

function drawSubcarriers({ carriers: xs, responses, streams, sample_rate_hz }, receivers) {
  const x = { limits: [xs[0] - 1, xs.at(-1) + 1], label: "subcarrier" };
  const antennas = responses.flatMap(({ gain_db }, receiver) =>
    gain_db.map((pairs, rx) => ({ pairs, name: `${receivers.length > 1 ? `${receivers[receiver]}, ` : ""}RX ${rx}` })));
  const pairs = antennas.flatMap(({ pairs, name }, index) =>
    pairs.map((ys, tx) => ({ name: tx ? "" : name, colour: colour(index), dash: DASHES[tx % DASHES.length], xs, ys })));
  plot(byId("response"), x, { label: "|H|, dB", least: 10, most: 40 }, pairs);
  const latest = Math.max(...responses.map(({ time }) => time));
  const styles = pairs.length > antennas.length ? "; a line style per TX antenna" : "";
  byId("response-time").textContent = pairs.length ? `at ${quantity(latest / sample_rate_hz, "s")}${styles}` : "";
  const errors = streams.map((stream, n) => ({ name: streamName(stream, streams), colour: colour(n), xs, ys: stream.evm_db }));
  plot(byId("evm"), x, { label: "dB", least: 10 }, errors);
}

function drawTimeline(lanes, time, receivers) {
  const canvas = byId("timeline");
  canvas.style.height = `${60 + 26 * lanes.length}px`;
  const { pen, toX, toY } = axes(canvas, time, { limits: [0, lanes.length], names: receivers });
  lanes.forEach((lane, index) => {
    const [bottom, top] = [0.08, 0.8].map((level) => toY(lanes.length - 1 - index + level));
    const edge = (slot) => Math.round(toX(time.at(lane.start + slot * lane.width)));
    // Failures are drawn last, so that they show where slots share a pixel.
    for (const [order, { key, colour }] of [...FRAME_CLASSES.entries()].reverse()) {
      pen.fillStyle = colour;
      lane[key].forEach((percent, slot) => {
        const below = FRAME_CLASSES.slice(0, order).reduce((sum, { key }) => sum + lane[key][slot], 0);
        const [from, to] = [below, below + percent].map((sum) => bottom + (Math.min(sum, 100) / 100) * (top - bottom));
        const least = key === "failed" ? 3 : 0;
        if (percent) pen.fillRect(edge(slot), from, Math.max(1, edge(slot + 1) - edge(slot)), Math.min(to - from, -least));
      });
    }
    pen.fillStyle = UNREAD.colour;
    lane.unread.forEach((number, slot) => number && pen.fillRect(edge(slot) - 1, top - 6, 3, 6));
  });
  fillLegend(canvas, [FRAME_CLASSES[1], FRAME_CLASSES[0], UNREAD, ...FRAME_CLASSES.slice(2)]);
}

function drawEstimates(lanes, time, receivers) {
  const series = (key, scale) => lanes.map((lane, index) => ({
    name: receivers.length > 1 ? receivers[index] : "",
    colour: colour(index),
    xs: lane[key].map((_, slot) => time.at(lane.start + (slot + 0.5) * lane.width)),
    ys: lane[key].map((value) => (value ?? NaN) / scale),
    dots: true,
  }));
  plot(byId("snr"), time, { label: "dB", least: 6 }, series("snr_db", 1));
  plot(byId("cfo"), time, { label: "kHz", least: 1 }, series("cfo_hz", 1e3));
}

function listLosses({ timeline: { listed, losses }, sample_rate_hz }, receivers, isLive) {
  const part = listed.length < losses ? `; the ${isLive ? "last" : "first"} ${listed.length}` : "";
  byId("loss-count").textContent = losses ? plural(losses, "place") + part : "nowhere";
  const row = ({ time, receiver, stage, count }) =>
    [quantity(time / sample_rate_hz, "s"), receivers.length > 1 ? receivers[receiver] : "", LOSSES[stage](count)];
  fillTable(byId("losses"), listed.toSorted((a, b) => (isLive ? b.time - a.time : a.time - b.time)).map(row));
}
