// The constellation of each stream, before and after the modulo.

const QAM_NAMES = { 1: "BPSK", 2: "QPSK" };
const CONSTELLATION_MARGINS = [34, 4, 4, 28];
const FIGURE_GAP_PIXELS = 14;
// By stream. They outlive a redraw, so that one stays enlarged or zoomed on the live page.
const figures = new Map();

// Names each stream, and gives it a key and its shade of its user's colour.
function labelStreams(streams) {
  const hasLayers = streams.some(({ layer }) => layer > 0);
  return streams.map((stream, index) => {
    const { user, layer, scheme, bits } = stream;
    const owner = scheme === "802.11a/g" ? "" : `user ${user}${hasLayers ? `, layer ${layer}` : ""}: `;
    // The constellations of one layer share its shade. The first of them has its EVM curve.
    const earlier = streams.slice(0, index + 1).filter((other) => other.user === user);
    const shade = earlier.filter(({ evm_db }) => evm_db.length).length - 1;
    const name = `${owner}${scheme} ${QAM_NAMES[bits] ?? `${2 ** bits}-QAM`}`;
    return { ...stream, name, layerName: `${owner}${scheme}`, key: `${user}/${earlier.length - 1}`, shade, colour: userColour(user, shade) };
  });
}

function figureFor(key) {
  if (!figures.has(key)) {
    figures.set(key, element("figure", element("figcaption"), element("div")));
    addButtons(figures.get(key));
  }
  return figures.get(key);
}

function drawConstellations(streams, isLive) {
  const holder = byId("constellations");
  const plots = streams.reduce((sum, { after }) => sum + (after ? 2 : 1), 0);
  const room = holder.clientWidth - FIGURE_GAP_PIXELS * (streams.length - 1);
  holder.style.setProperty("--side", `${Math.floor(Math.max(158, Math.min(290, room / plots)))}px`);
  const shown = streams.length ? streams.map(({ key }) => figureFor(key)) : [element("small", "No frame with data.")];
  // Putting the same figures back would swallow a click on one.
  if (shown.length !== holder.children.length || shown.some((figure, n) => figure !== holder.children[n])) holder.replaceChildren(...shown);
  for (const stream of streams) {
    const notes = [signed(`EVM ${stream.mean_evm_db?.toFixed(1) ?? "?"} dB`)];
    if (stream.share < 0.995) notes.push(`${Math.round(100 * stream.share)} % of symbols`);
    if (stream.after) notes.push(`${Math.round(100 * stream.folded_share)} % folded`);
    if (!isLive) notes.push(plural(stream.frames, "frame"));
    const [caption, row] = figureFor(stream.key).children;
    caption.replaceChildren(element("b", stream.name), notes.join(" · "));
    const stages = stream.after
      ? [["I before the modulo", stream.before, 2.8 * stream.fold_limit], ["I after it", stream.after, 1.1 * stream.fold_limit]]
      : [["I", stream.before, 1.6]];
    row.parentElement.style.setProperty("--plots", stages.length);
    if (row.children.length !== stages.length) row.replaceChildren(...stages.map(() => element("canvas")));
    stages.forEach(([label, points, reach], n) => {
      row.children[n].dataset.key = `${stream.key}/${n}`;
      row.children[n].ariaLabel = label;
      scatter(row.children[n], label, points, reach, stream);
    });
  }
}

// Draws points, given as I and Q in hundredths, out to ±reach.
function scatter(canvas, label, points, reach, { fold_limit, colour }) {
  const axis = (label) => ({ limits: [-reach, reach], label, tickPixels: Math.max(30, canvas.clientWidth / 10) });
  const chart = axes(canvas, axis(label), axis("Q"), CONSTELLATION_MARGINS);
  const { pen, toX, toY, ink } = chart;
  const size = canvas.clientWidth > 400 ? 2.5 : 1.5;
  pen.fillStyle = colour;
  pen.globalAlpha = points.length < 2000 ? 0.9 : 0.55;
  for (let n = 0; n < points.length; n += 2) {
    pen.fillRect(toX(points[n] / 100) - size / 2, toY(points[n + 1] / 100) - size / 2, size, size);
  }
  pen.globalAlpha = 1;
  pen.strokeStyle = ink;
  pen.setLineDash([3, 3]);
  if (fold_limit) pen.strokeRect(toX(-fold_limit), toY(fold_limit), toX(fold_limit) - toX(-fold_limit), toY(-fold_limit) - toY(fold_limit));
}
