// The views of a scene, which the report and the live page share. Times in a scene count samples.

const DASHES = [[], [5, 3], [2, 2], [8, 3, 2, 3]];
// Frames that passed have their user's colour.
const FRAME_CLASSES = [
  { key: "failed", name: "failed its CRC", colour: "#e3112d" },
  { key: "passed" },
  { key: "no_data", name: "no data for this receiver", colour: "#c3c9d2" },
  { key: "gap", name: "samples missing", colour: "#5d626b" },
];
const UNREAD = { name: "frame missed or header unreadable (tick above)", colour: "#8c0b1c" };
const LOSSES = {
  gap: (number) => `${plural(number, "sample")} missing`,
  sequence: (number) => `${plural(number, "frame")} not received`,
  header: (number) => `${plural(number, "header")} unreadable`,
  payload: (number) => `${plural(number, "packet")} failed the CRC`,
};

function timeAxis({ start, end, sample_rate_hz }) {
  const at = (samples) => samples / sample_rate_hz;
  return { limits: [at(start), at(Math.max(end, start + 1))], label: "time", unit: "s", group: "time", at };
}

// `data` names its `receivers`, and gives the `users` that they are and those that the channels belong to.
function drawScene({ scene, receivers: names, users, channel_users }, isLive) {
  const time = timeAxis(scene);
  const receivers = names.map((name, index) => ({ name, user: users[index], prefix: names.length > 1 ? name : "" }));
  drawSpectrum(scene, time, channel_users ?? users, isLive);
  for (const section of document.querySelectorAll("[data-needs=receiver]")) section.hidden = !receivers.length;
  if (!receivers.length) return;
  const streams = labelStreams(scene.streams);
  drawConstellations(streams, isLive);
  drawSubcarriers(scene, streams, receivers);
  drawTimeline(scene.timeline.lanes, time, receivers);
  drawEstimates(scene.timeline.lanes, time, receivers);
  listLosses(scene, receivers, isLive);
}

function drawSubcarriers({ carriers: xs, responses, sample_rate_hz }, streams, receivers) {
  const x = { limits: [xs[0] - 1, xs.at(-1) + 1], label: "subcarrier", group: "subcarrier" };
  const pairs = responses.flatMap(({ gain_db }, receiver) => {
    const { user, prefix } = receivers[receiver];
    return gain_db.flatMap((row, rx) => row.map((ys, tx) => {
      const name = [prefix, `RX ${rx}`, row.length > 1 && `TX ${tx}`].filter(Boolean).join(", ");
      return { name, isUnlisted: tx > 0, colour: userColour(user, rx), dash: DASHES[tx % DASHES.length], xs, ys };
    }));
  });
  plot(byId("response"), x, { label: "|H|, dB", least: 10, most: 40 }, pairs);
  const latest = Math.max(...responses.map(({ time }) => time));
  const styles = pairs.some(({ isUnlisted }) => isUnlisted) ? "; the other TX antennas are dashed" : "";
  byId("response-time").textContent = pairs.length ? `at ${quantity(latest / sample_rate_hz, "s")}${styles}` : "";
  const errors = streams.filter(({ evm_db }) => evm_db.length).map(({ layerName: name, colour, shade, evm_db }) => ({ name, colour, dash: DASHES[shade % DASHES.length], xs, ys: evm_db }));
  plot(byId("evm"), x, { label: "dB", least: 10 }, errors);
}

function drawTimeline(lanes, time, receivers) {
  const canvas = byId("timeline");
  canvas.style.height = `${60 + 26 * lanes.length}px`;
  const { pen, toX, toY } = axes(canvas, time, { limits: [0, lanes.length], names: receivers.map(({ name }) => name) });
  lanes.forEach((lane, index) => {
    const [bottom, top] = [0.08, 0.8].map((level) => toY(lanes.length - 1 - index + level));
    const edge = (slot) => Math.round(toX(time.at(lane.start + slot * lane.width)));
    // Failures are drawn last, so that they show where slots share a pixel.
    for (const [order, { key, colour }] of [...FRAME_CLASSES.entries()].reverse()) {
      pen.fillStyle = colour ?? userColour(receivers[index].user, 2);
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
  const passed = receivers.map(({ user, prefix }) => ({ name: `${prefix} passed`.trim(), colour: userColour(user, 2) }));
  fillLegend(canvas, [...passed, FRAME_CLASSES[0], UNREAD, ...FRAME_CLASSES.slice(2)]);
}

function drawEstimates(lanes, time, receivers) {
  const series = (key, scale) => lanes.map((lane, index) => ({
    name: receivers[index].prefix,
    colour: userColour(receivers[index].user),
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
  const row = ({ time, receiver, stage, count }) => [quantity(time / sample_rate_hz, "s"), receivers[receiver].prefix, LOSSES[stage](count)];
  fillTable(byId("losses"), listed.toSorted((a, b) => (isLive ? b.time - a.time : a.time - b.time)).map(row));
}
