import { formatSize } from './workloads.js';

const [WIDTH, HEIGHT] = [760, 400];
const PLOT = { left: 70, right: 610, top: 50, bottom: 330 };
const COLOURS = { crossbucket: '#0072b2', rclone: '#d55e00', 'lib-storage': '#009e73' };
const TITLE = 'Peak memory (MiB) while copying one object between two accounts';
const LINE_HEIGHT = 16;

const text = (x, y, content, attributes = '') => `<text x="${x}" y="${y}" ${attributes}>${content}</text>`;

/** An SVG of `{ contender, size, peakMiB, wasCapped }` points, with sizes on a logarithmic axis. */
export function memoryChart(points, capSeconds) {
  const sizes = [...new Set(points.map(({ size }) => size))];
  const highest = Math.max(...points.map(({ peakMiB }) => peakMiB));
  const step = roundStep(highest / 6);
  const levels = Array.from({ length: Math.ceil(highest / step) + 1 }, (_, index) => index * step);
  const share = (size) => Math.log(size / sizes[0]) / Math.log(sizes.at(-1) / sizes[0]) || 0;
  const x = (size) => Math.round(PLOT.left + share(size) * (PLOT.right - PLOT.left));
  const y = (mib) => Math.round(PLOT.bottom - (mib / levels.at(-1)) * (PLOT.bottom - PLOT.top));

  const lines = Object.keys(COLOURS)
    .map((name) => points.filter(({ contender }) => contender === name))
    .filter((line) => line.length > 0)
    .map((line) => line.map((point) => ({ ...point, x: x(point.size), y: y(point.peakMiB) })));
  const note = `Object size. Hollow points are copies stopped after ${capSeconds} s. The server is a model of S3.`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="13">`,
    `<title>${TITLE}</title>`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    text(PLOT.left, 28, TITLE, 'font-size="15" font-weight="bold"'),
    ...levels.map((mib) => `<path d="M${PLOT.left} ${y(mib)}H${PLOT.right}" stroke="#ddd"/>`),
    ...levels.map((mib) => text(PLOT.left - 10, y(mib) + 4, mib, 'text-anchor="end"')),
    ...sizes.map((size) => text(x(size), PLOT.bottom + 22, formatSize(size), 'text-anchor="middle"')),
    text(PLOT.left, HEIGHT - 18, note, 'fill="#555"'),
    ...lines.flatMap(drawLine),
    ...drawLabels(lines.map((line) => line.at(-1))),
    '</svg>\n',
  ].join('\n');
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
}

function drawLine(line) {
  const colour = COLOURS[line[0].contender];
  const stroke = `stroke="${colour}" stroke-width="2"`;
  return [
    `<polyline points="${line.map(({ x, y }) => `${x},${y}`).join(' ')}" fill="none" ${stroke}/>`,
    ...line.map(
      ({ x, y, wasCapped }) => `<circle cx="${x}" cy="${y}" r="4" fill="${wasCapped ? '#fff' : colour}" ${stroke}/>`,
    ),
  ];
}

/** Beside the end of each line, moved down where two would overlap. */
function drawLabels(ends) {
  let free = 0;
  return ends
    .toSorted((a, b) => a.y - b.y)
    .map(({ contender, peakMiB, x, y }) => {
      const baseline = Math.max(y + 4, free);
      free = baseline + LINE_HEIGHT;
      return text(x + 12, baseline, `${contender} ${peakMiB.toFixed(0)}`, `fill="${COLOURS[contender]}"`);
    });
}
