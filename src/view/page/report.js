// The report on a recording.

const report = JSON.parse(byId("data").textContent);
const rate = report.scene.sample_rate_hz;
const about = [plural(report.channels, "channel"), quantity(report.recorded_rate_hz, "S/s")];
if (report.recorded_rate_hz !== rate) about.push(`resampled to ${quantity(rate, "S/s")}`);
if (report.frequency_hz) about.push(`at ${quantity(report.frequency_hz, "Hz")}`);

document.title = `${report.name} · thp-sdr`;
byId("name").textContent = report.name;
byId("about").textContent = about.join(" · ");
byId("provenance").textContent = report.provenance ? `Read as ${report.provenance}.` : "";
byId("warnings").textContent = report.warnings.join("\n");
fillTiles([
  ["Recorded", quantity(report.samples / rate, "s")],
  ["Preambles", count(report.counts.detections)],
  ["Valid headers", count(report.counts.headers)],
  ["With data", count(report.counts.addressed)],
  ["Passed their CRC", count(report.counts.payloads)],
  ["Failed", count(report.counts.addressed - report.counts.payloads)],
]);
fillTable(byId("metadata"), report.metadata);
byId("metadata").closest("section").hidden = !report.metadata.length;

function drawWaveform({ scene, waveform: { envelope, stretch }, users, channel_users }) {
  const time = timeAxis(scene);
  const xs = envelope.mean_db.map((_, slot) => time.at((slot + 0.5) * envelope.width));
  plot(byId("envelope"), time, { label: "dBFS", least: 20, most: 90, hasGaps: true }, [
    { name: "peak of I or Q", colour: userColour(undefined, 2), xs, ys: envelope.peak_db, width: 1 },
    { name: "mean", colour: userColour(undefined, 1), xs, ys: envelope.mean_db, width: 1 },
  ]);
  const { start, peak, values, is_frame } = stretch;
  const part = (name, offset) => {
    const ys = values.filter((_, n) => n % 2 === offset).map((value) => (value * peak) / 1000);
    return { name, colour: offset ? userColour(undefined, 2) : userColour(users[0]), xs: ys.map((_, n) => time.at(n)), ys, width: 1 };
  };
  const since = { limits: [0, time.at(Math.max(1, values.length / 2))], label: "time in the stretch", unit: "s" };
  const reach = 1.08 * (peak || 1);
  plot(byId("waveform"), since, { label: "full scale", limits: [-reach, reach] }, [part("Q", 1), part("I", 0)]);
  const whose = channel_users.length > 1 ? `user ${users[0]}, ` : "";
  byId("waveform-place").textContent = `${whose}RX 0, at ${is_frame ? "the first frame" : "the loudest place"}, from ${quantity(time.at(start), "s")}`;
}

page.settings = [report.name, ...about, ...(report.settings ?? [])].join(" · ");
page.redraw = () => {
  drawScene(report, false);
  drawWaveform(report);
};
page.redraw();
document.body.dataset.drawn = "true";
