// The report on a recording.

const report = JSON.parse(byId("data").textContent);
const rate = report.scene.sample_rate_hz;
const about = [plural(report.channels, "channel"), quantity(report.recorded_rate_hz, "S/s")];
if (report.recorded_rate_hz !== rate) about.push(`resampled to ${quantity(rate, "S/s")}`);
if (report.frequency_hz) about.push(`at ${quantity(report.frequency_hz, "Hz")}`);

document.title = `${report.name} · thp-sdr`;
byId("name").textContent = report.name;
byId("about").textContent = about.join(" · ");
byId("warnings").textContent = report.warnings.join("\n");
fillTiles([
  ["Recorded", quantity(report.samples / rate, "s")],
  ["Preambles", count(report.counts.detections)],
  ["Sound headers", count(report.counts.headers)],
  ["With data", count(report.counts.addressed)],
  ["Passed their CRC", count(report.counts.payloads)],
  ["Failed", count(report.counts.addressed - report.counts.payloads)],
]);
fillTable(byId("metadata"), report.metadata);
byId("metadata").closest("section").hidden = !report.metadata.length;

const redraw = () => drawScene(report.scene, report.receivers, false);
addEventListener("resize", redraw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
redraw();
document.body.dataset.drawn = "true";
