// The spectrum and the waterfall.

const WATERFALL_SHADES = [[13, 8, 45], [72, 22, 118], [163, 46, 110], [235, 104, 56], [252, 240, 160]];
// The waterfall comes in steps of 1 dB, as the characters from "0" on.
const WATERFALL_STEPS = 64;
const stepAt = (column, bin) => column.charCodeAt(bin) - 48;

// `owners` are the users among whom the channels are shared, in order.
function drawSpectrum({ spectrum, sample_rate_hz }, time, owners, isLive) {
  const frequency = { limits: [-sample_rate_hz / 2, sample_rate_hz / 2], label: "offset", unit: "Hz", group: "frequency" };
  const share = Math.ceil(spectrum.channels_db.length / Math.max(1, owners.length));
  const series = spectrum.channels_db.map((ys, channel) => {
    const [user, antenna] = [owners[Math.floor(channel / share)], channel % share];
    const name = owners.length > 1 ? `user ${user}, RX ${antenna}` : `${owners.length ? "RX" : "TX"} ${antenna}`;
    return { name, colour: userColour(user, antenna), xs: ys.map((_, bin) => sample_rate_hz * (bin / ys.length - 0.5)), ys };
  });
  plot(byId("spectrum"), frequency, { label: "dBFS", least: 20, most: 100 }, series);
  drawWaterfall(spectrum, sample_rate_hz, time, frequency, isLive);
}

function drawWaterfall({ columns, start, width, floor_db }, sample_rate_hz, time, frequency, isLive) {
  const chart = axes(byId("waterfall"), time, frequency);
  const { pen, toX, toY } = chart;
  const bins = columns.find(Boolean)?.length;
  if (!bins) return;
  // A live page sees only some of the samples, so a column stands until the next one comes.
  let latest = "";
  const shown = columns.map((column) => (latest = column || (isLive ? latest : "")));
  const [low, high] = usefulSteps(columns);
  const shades = Array.from({ length: WATERFALL_STEPS }, (_, step) => shade((step - low) / (high - low)));
  const image = new ImageData(columns.length, bins);
  shown.forEach((column, x) => {
    for (let bin = 0; bin < column.length; bin++) image.data.set(shades[stepAt(column, bin)], 4 * ((bins - 1 - bin) * columns.length + x));
  });
  const bitmap = new OffscreenCanvas(columns.length, bins);
  bitmap.getContext("2d").putImageData(image, 0, 0);
  const [left, right] = [start, start + width * columns.length].map((samples) => toX(time.at(samples)));
  const [bottom, top] = frequency.limits.map((hz) => toY(hz - sample_rate_hz / bins / 2));
  pen.imageSmoothingEnabled = bottom - top < bins;
  pen.drawImage(bitmap, left, top, right - left, bottom - top);
  chart.describe = (seconds, hz) => {
    const step = stepAt(shown[Math.floor((seconds * sample_rate_hz - start) / width)] ?? "", Math.round(bins * (hz / sample_rate_hz + 0.5)));
    return step >= 0 && signed(`${step ? "" : "under "}${floor_db + step} dBFS`);
  };
  const key = (step) => ({ name: signed(`${floor_db + step} dBFS`), colour: `rgb(${shades[step].slice(0, 3)})` });
  fillLegend(byId("waterfall"), [0, 1, 2, 3, 4].map((n) => key(Math.round(low + ((high - low) * n) / 4))));
}

// From the noise floor to the strongest signal, less the few cells beyond either, and at least 12 dB.
function usefulSteps(columns) {
  const counts = Array(WATERFALL_STEPS).fill(0);
  for (const column of columns) for (let bin = 0; bin < column.length; bin++) counts[stepAt(column, bin)]++;
  let total = 0;
  const below = counts.map((number) => (total += number));
  const [low, high] = [0.05, 0.999].map((share) => below.findIndex((number) => number >= share * total));
  // A few strong bursts must not drown in the range of the noise.
  const top = Math.min(WATERFALL_STEPS - 1, high - low < 12 ? Math.max(low + 12, counts.findLastIndex(Boolean)) : high);
  return [Math.min(low, top - 12), top];
}

// The colour of a level from 0 to 1.
function shade(level) {
  const place = Math.max(0, Math.min(0.9999, level)) * (WATERFALL_SHADES.length - 1);
  const [dark, light] = WATERFALL_SHADES.slice(Math.floor(place));
  return [...dark.map((value, n) => Math.round(value + (light[n] - value) * (place % 1))), 255];
}
