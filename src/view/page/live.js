// The live page: asks for the state a few times a second, and sends what the controls change.

const POLL_MS = 250;
const controls = [...byId("controls").querySelectorAll("input, select")];
// Changes that the link has not answered yet. Until it has, the state does not move their control.
const unsent = new Map();
// Pausing holds the page still. The link goes on.
let isPaused = false;

function showValue(control, value) {
  control.nextElementSibling?.replaceChildren(signed(`${Number(Number(value).toFixed(3))} ${control.dataset.unit}`));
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

const fixed = (value, digits, unit) => (Number.isFinite(value) ? `${value.toFixed(digits)} ${unit}` : "–");

function showSummary({ role, settings, steering, summary, advice, readings }) {
  const steered = [[steering?.snr_db, "SNR", "dB"], [steering?.cfo, "offset", "subcarriers"], [steering?.doppler_hz, "Doppler", "Hz"]];
  const values = steered.filter(([value]) => Number.isFinite(value)).map(([value, name, unit]) => signed(`${name} ${value} ${unit}`));
  page.settings = [`thp-sdr ${role}`, steering?.scheme, settings, ...values].filter(Boolean).join(" · ");
  byId("name").textContent = `thp-sdr ${role}`;
  byId("about").textContent = `${settings} · ${fixed(summary.air_seconds, 1, "s")} of air time`;
  byId("advice").textContent = advice.join("\n");
  const parts = Object.entries(summary.report_age_parts_ms ?? {}).map(([name, ms]) => `${name} ${ms.toFixed(1)}`);
  const packets = (key) => summary.users.reduce((sum, user) => sum + (user[key] ?? 0), 0);
  const packetsWhole = packets("packets") > 0 && `${((100 * packets("packets_ok")) / packets("packets")).toFixed(1)} % of packets`;
  fillTiles([
    ["Goodput now", fixed(readings.at(-1)?.goodput_mbps, 1, "Mb/s"), `${fixed(summary.goodput_mbps, 1, "Mb/s")} since the start`],
    ["Frames whole", `${count(summary.frames_ok)} of ${count(summary.frames_sent)}`, packetsWhole || ""],
    ["Precoded", count(summary.frames_precoded)],
    ["Channel reports", count(summary.csi_reports)],
    ["Median report age", fixed(summary.report_age_ms?.[0], 1, "ms"), parts.length ? `mean: ${parts.join(" + ")}` : ""],
    Number.isFinite(summary.lead_ms) && ["Lead", fixed(summary.lead_ms, 1, "ms"), "ahead of the radio"],
    ["Overflows", count(summary.overflows)],
    ["Underflows", count(summary.underflows)],
  ].filter(Boolean));
}

function drawMeters({ role, readings, scene, users }) {
  const time = timeAxis(scene);
  const xs = readings.map(({ air_seconds }) => air_seconds);
  const total = readings.map(({ goodput_mbps }) => goodput_mbps);
  const own = (user, index) => ({ name: `user ${user}`, colour: userColour(user), xs, ys: readings.map(({ user_mbps }) => user_mbps[index]) });
  const goodput = users.length === 1 ? [own(users[0], 0)] : [{ name: "all users", colour: userColour(), xs, ys: total }, ...users.map(own)];
  plot(byId("goodput"), time, { label: "Mb/s", limits: [0, 1.15 * Math.max(0.1, ...total)] }, goodput);
  const ring = (name, index) => ({ name, colour: userColour(undefined, 1 + index), xs, ys: readings.map(({ buffers }) => 100 * buffers[index]) });
  const rings = [role !== "rx" && ring("transmit", 0), role !== "tx" && ring("receive", 1)];
  plot(byId("buffers"), time, { label: "%", limits: [0, 104] }, rings.filter(Boolean));
}

async function refresh() {
  const state = await fetch("state").then((response) => response.json()).catch(() => null);
  byId("status").textContent = state ? "" : "The link has stopped. This is the last that it showed.";
  if (!state || isPaused) return;
  showSummary(state);
  showSteering(state.steering);
  page.redraw = () => {
    drawScene(state, true);
    drawMeters(state);
  };
  page.redraw();
  document.body.dataset.drawn = "true";
}

// A tab that is out of sight asks for nothing.
async function poll() {
  if (!document.hidden && !isPaused) await refresh().catch(console.error);
  setTimeout(poll, POLL_MS);
}

for (const control of controls) control.addEventListener("input", () => steer(control));
byId("pause").onclick = () => {
  isPaused = !isPaused;
  byId("pause").textContent = isPaused ? "Resume" : "Pause";
};
poll();
