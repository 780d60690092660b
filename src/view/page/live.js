// The live page: asks for the state a few times a second, and sends what the controls change.

const POLL_MS = 250;
const controls = [...byId("controls").querySelectorAll("input, select")];
// Changes that the link has not answered yet. Until it has, the state does not move their control.
const unsent = new Map();

function showValue(control, value) {
  control.nextElementSibling?.replaceChildren(`${value} ${control.dataset.unit}`.replace("-", "−"));
}

function showSteering(steering) {
  byId("controls").hidden = !steering;
  if (!steering) return;
  const [menu] = controls;
  if (!menu.length) menu.append(...steering.schemes.map((name) => element("option", name)));
  for (const control of controls.filter(({ name }) => !unsent.has(name))) {
    const value = steering[control.name];
    control.parentElement.hidden = value === null;
    if (control.value !== String(value)) control.value = value;
    showValue(control, value);
  }
}

// One request at a time for each control, so that its last value is the one that stands.
async function steer(control) {
  const { name } = control;
  const isSending = unsent.has(name);
  unsent.set(name, control.type === "range" ? control.valueAsNumber : control.value);
  showValue(control, control.value);
  if (isSending) return;
  for (let sent; sent !== unsent.get(name); ) {
    sent = unsent.get(name);
    const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify({ [name]: sent }) };
    const response = await fetch("steer", request).catch(() => null);
    byId("refusal").textContent = response?.ok === false ? await response.text() : "";
  }
  unsent.delete(name);
}

function showSummary({ role, summary, readings, scene }) {
  const fixed = (value, digits, unit) => (Number.isFinite(value) ? `${value.toFixed(digits)} ${unit}` : "–");
  byId("name").textContent = `thp-sdr ${role}`;
  byId("about").textContent = `${quantity(scene.sample_rate_hz, "S/s")} · ${fixed(summary.air_seconds, 1, "s")} of air time`;
  byId("advice").textContent = summary.advice.join(" ");
  fillTiles([
    ["Goodput now", fixed(readings.at(-1)?.goodput_mbps, 1, "Mb/s")],
    ["Frames whole", `${count(summary.frames_ok)} of ${count(summary.frames_sent)}`],
    ["Precoded", count(summary.frames_precoded)],
    ["Channel reports", count(summary.csi_reports)],
    ["Report age", fixed(summary.report_age_ms?.[0], 1, "ms")],
    ["Overflows", count(summary.overflows)],
    ["Underflows", count(summary.underflows)],
  ]);
}

function drawMeters({ role, readings, scene }) {
  const time = timeAxis(scene);
  const xs = readings.map(({ air_seconds }) => time.at(air_seconds * scene.sample_rate_hz));
  const goodput = readings.map(({ goodput_mbps }) => goodput_mbps);
  plot(byId("goodput"), time, { label: "Mb/s", limits: [0, 1.15 * Math.max(0.1, ...goodput)] }, [{ colour: colour(2), xs, ys: goodput }]);
  const ring = (name, index) => ({ name, colour: colour(index), xs, ys: readings.map(({ buffers }) => 100 * buffers[index]) });
  const rings = [role !== "rx" && ring("transmit", 0), role !== "tx" && ring("receive", 1)];
  plot(byId("buffers"), time, { label: "%", limits: [0, 104] }, rings.filter(Boolean));
}

async function refresh() {
  const state = await fetch("state").then((response) => response.json()).catch(() => null);
  byId("status").textContent = state ? "" : "The link has stopped. This is the last that it showed.";
  if (!state) return;
  showSummary(state);
  showSteering(state.steering);
  drawScene(state.scene, state.receivers, true);
  drawMeters(state);
  document.body.dataset.drawn = "true";
}

// A tab that is out of sight asks for nothing.
async function poll() {
  if (!document.hidden) await refresh().catch(console.error);
  setTimeout(poll, POLL_MS);
}

for (const control of controls) control.addEventListener("input", () => steer(control));
poll();
