// Elements, numbers and colours. Text only ever enters the page as text nodes.

// One hue for each user, in every panel. Red is kept for what has failed.
const USER_HUES = [[213, 68, 52], [25, 82, 55], [165, 60, 40], [321, 58, 54], [262, 55, 62], [55, 95, 34], [190, 85, 48], [20, 35, 38]];
const SHADE_STEPS = [0, -17, 17, -27, 26, -9, 9, 33];
const NEUTRAL = [215, 12, 52];
const DARK = matchMedia("(prefers-color-scheme: dark)");
const byId = (id) => document.getElementById(id);

// A user's antennas and layers are shades of its hue. What belongs to no user is grey.
function userColour(user, shade = 0) {
  const [hue, saturation, lightness] = USER_HUES[user % USER_HUES.length] ?? NEUTRAL;
  const step = SHADE_STEPS[shade % SHADE_STEPS.length];
  // On a dark page the darker shades would vanish, so the steps go the other way.
  const shift = DARK.matches ? 8 - 0.8 * step : step;
  return `hsl(${hue} ${saturation}% ${lightness + shift}%)`;
}

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

function fillTable(table, rows) {
  table.replaceChildren(...rows.map((cells) => element("tr", ...cells.map((cell) => element("td", cell)))));
}

// Each tile is a name, a value and perhaps a note.
function fillTiles(tiles) {
  const tile = ([name, value, note]) => element("div", element("dt", name), element("dd", value), element("small", note ?? ""));
  byId("tiles").replaceChildren(...tiles.map(tile));
}

const count = (number) => number.toLocaleString("en");
const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const signed = (text) => String(text).replace(/(^| )-(?=\d)/g, "$1−");

// The power of 1000 that suits a magnitude, and its prefix.
function prefixFor(magnitude, lowest = -2, highest = 3) {
  const power = Math.max(lowest, Math.min(highest, Math.floor(Math.log10(magnitude || 1) / 3)));
  return [1000 ** power, ["µ", "m", "", "k", "M", "G"][power + 2]];
}

function quantity(value, unit) {
  const [scale, prefix] = prefixFor(Math.abs(value), -2, unit === "s" ? 0 : 3);
  return `${Number((value / scale).toPrecision(6))} ${prefix}${unit}`;
}
