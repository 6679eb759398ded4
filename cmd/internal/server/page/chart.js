// The curve of score against rank, with a marker that can be dragged along it.

const margin = { top: 30, right: 18, bottom: 44, left: 72 };
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 2 });

export const formatRank = (rank) => rank.toLocaleString("en");

export function formatScore(score, digits) {
  const size = Math.abs(score);
  return size >= 1e7 || (size > 0 && size < 1e-3) ? score.toExponential(3) : score.toPrecision(digits);
}

// The ranks to plot: evenly spread on either axis, and ever closer towards the last, where the curve bends again.
export function ranksToPlot(total) {
  const steps = 32;
  const ranks = new Set();
  for (let i = 0; i <= steps; i++) {
    ranks.add(1 + Math.round(((total - 1) * i) / steps));
    ranks.add(Math.round(total ** (i / steps)));
    if (i % 2 === 0) ranks.add(total + 1 - Math.round(total ** (i / steps)));
  }
  return [...ranks].sort((a, b) => a - b);
}

// Drops the points that crowd others on the screen, since the slope between two such is mostly chance.
function thinned(points) {
  const crowds = (a, b) => Math.hypot(a.x - b.x, a.y - b.y) < 12;
  const kept = points.slice(0, 1);
  for (const point of points.slice(1)) {
    if (point === points.at(-1) || !(crowds(point, kept.at(-1)) || crowds(point, points.at(-1)))) kept.push(point);
  }
  return kept;
}

// Gives each point {x, y} the slope of a smooth curve through them all. No slope is over twice that of the line to
// either neighbour, so the curve never turns back or overshoots a point, as scores in order cannot (Steffen, 1990).
function withSlopes(points) {
  const secant = (a, b) => (a && b ? (b.y - a.y) / (b.x - a.x) : undefined);
  return points.map((point, i) => {
    const [before, after] = [points[i - 1], points[i + 1]];
    const [left, right] = [secant(before, point), secant(point, after)];
    if (!before || !after) return { ...point, slope: left ?? right ?? 0 };
    const parabola = (left * (after.x - point.x) + right * (point.x - before.x)) / (after.x - before.x);
    return { ...point, slope: Math.sign(parabola) * Math.min(...[2 * left, 2 * right, parabola].map(Math.abs)) };
  });
}

// The heights of the four control points of the cubic between two points.
function controls(a, b) {
  const third = (b.x - a.x) / 3;
  return [a.y, a.y + a.slope * third, b.y - b.slope * third, b.y];
}

function pathThrough(points) {
  const cubics = points.slice(1).map((b, i) => {
    const a = points[i];
    const [, first, second] = controls(a, b);
    return `C${(2 * a.x + b.x) / 3},${first} ${(a.x + 2 * b.x) / 3},${second} ${b.x},${b.y}`;
  });
  return `M${points[0].x},${points[0].y} ${cubics.join(" ")}`;
}

// Round values within [low, high], about count of them.
function ticks(low, high, count, smallest = 0) {
  const rough = Math.max((high - low) / count, smallest);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((m) => m * unit >= rough);
  const first = Math.ceil(low / step);
  const length = Math.min(Math.floor(high / step) - first + 1, 20);
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

function add(parent, tag, attributes, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

export class Chart {
  #svg;
  #marker;
  #points = []; // {rank, score}, by rank
  #drawn = []; // the same as {x, y, slope}
  #scoreName = "";
  #total = 0;
  #log = false;
  #rank = 1;
  #exact = null; // the score at #rank, once the server has told it
  #box; // the plot's edges, and the scores at its bottom and top

  // onSeek receives the rank that the user has moved to.
  constructor(svg, pageSize, onSeek) {
    this.#svg = svg;
    const follow = (event) => onSeek(this.#rankAt(event.clientX - svg.getBoundingClientRect().left));
    svg.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      svg.setPointerCapture(event.pointerId);
      follow(event);
    });
    svg.addEventListener("pointermove", (event) => svg.hasPointerCapture(event.pointerId) && follow(event));
    svg.addEventListener("keydown", (event) => {
      const steps = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, PageUp: -pageSize, PageDown: pageSize };
      const step = { ...steps, Home: -Infinity, End: Infinity }[event.key];
      if (!step) return;
      event.preventDefault();
      onSeek(Math.min(Math.max(this.#rank + step, 1), this.#total));
    });
    new ResizeObserver(() => this.#draw()).observe(svg);
  }

  plot(points, total, scoreName) {
    this.#points = points;
    this.#total = total;
    this.#scoreName = scoreName;
    this.#rank = 1;
    this.#exact = null;
    this.#svg.setAttribute("aria-valuemax", total);
    this.#draw();
  }

  set logarithmic(on) {
    this.#log = on;
    this.#draw();
  }

  // Moves the marker. Until the exact score is given, it sits on the drawn line and shows none.
  mark(rank, score = null) {
    this.#rank = rank;
    this.#exact = score;
    this.#svg.setAttribute("aria-valuenow", rank);
    this.#drawMarker();
  }

  #x(rank) {
    const { left, right } = this.#box;
    if (this.#total < 2) return (left + right) / 2;
    const share = this.#log ? Math.log(rank) / Math.log(this.#total) : (rank - 1) / (this.#total - 1);
    return left + share * (right - left);
  }

  #rankAt(x) {
    const { left, right } = this.#box;
    const share = Math.min(Math.max((x - left) / (right - left), 0), 1);
    return Math.round(this.#log ? this.#total ** share : 1 + share * (this.#total - 1));
  }

  #y(score) {
    const { top, bottom, low, high } = this.#box;
    return bottom - ((score - low) / (high - low)) * (bottom - top);
  }

  #draw() {
    const svg = this.#svg;
    const { width, height } = svg.getBoundingClientRect();
    if (!this.#points.length || !width) return;
    const ends = [this.#points[0].score, this.#points.at(-1).score];
    const pad = Math.abs(ends[1] - ends[0]) * 0.03 || Math.abs(ends[0]) * 0.1 || 1;
    const { left, right, top, bottom, low, high } = (this.#box = {
      left: margin.left, right: width - margin.right, top: margin.top, bottom: height - margin.bottom,
      low: Math.min(...ends) - pad, high: Math.max(...ends) + pad,
    });
    svg.replaceChildren();
    for (const score of ticks(low, high, height / 60)) {
      const y = this.#y(score);
      const label = String(score).length > 7 ? score.toExponential(1) : score;
      add(svg, "line", { class: "grid", x1: left, x2: right, y1: y, y2: y });
      add(svg, "text", { x: left - 8, y: y + 4, "text-anchor": "end" }, label);
    }
    const powers = Array.from(String(this.#total), (_, i) => 10 ** i);
    for (const rank of this.#log ? powers : new Set([1, ...ticks(1, this.#total, width / 90, 1)])) {
      const x = this.#x(rank);
      add(svg, "line", { class: "grid", x1: x, x2: x, y1: top, y2: bottom });
      add(svg, "text", { x, y: bottom + 18, "text-anchor": "middle" }, compact.format(rank));
    }
    add(svg, "text", { x: (left + right) / 2, y: height - 6, "text-anchor": "middle" }, "rank");
    add(svg, "text", { transform: `translate(16 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, this.#scoreName);
    this.#drawn = withSlopes(thinned(this.#points.map((p) => ({ x: this.#x(p.rank), y: this.#y(p.score) }))));
    const line = pathThrough(this.#drawn);
    add(svg, "path", { class: "area", d: `${line} V${bottom} H${this.#x(1)} Z` });
    add(svg, "path", { class: "curve", d: line });
    this.#marker = add(svg, "g", {});
    this.#drawMarker();
  }

  #drawMarker() {
    if (!this.#marker) return;
    const { left, right, top, bottom } = this.#box;
    const x = this.#x(this.#rank);
    const y = this.#exact === null ? this.#heightAt(x) : this.#y(this.#exact);
    this.#marker.replaceChildren();
    add(this.#marker, "line", { class: "rule", x1: x, x2: x, y1: top - 4, y2: bottom });
    add(this.#marker, "line", { class: "rule", x1: left, x2: x, y1: y, y2: y });
    add(this.#marker, "circle", { class: "dot", cx: x, cy: y, r: 7 });
    const score = this.#exact === null ? "…" : formatScore(this.#exact, 5);
    const text = `rank ${formatRank(this.#rank)} · score ${score}`;
    const readout = add(this.#marker, "text", { class: "readout", y: top - 12 }, text);
    const width = readout.getComputedTextLength();
    readout.setAttribute("x", Math.min(Math.max(x - width / 2, left), right - width));
  }

  // The height of the drawn curve at x.
  #heightAt(x) {
    const i = this.#drawn.findIndex((p) => p.x >= x);
    if (i <= 0) return this.#drawn.at(i).y;
    const [a, b] = this.#drawn.slice(i - 1, i + 1);
    const [p, q, r, s] = controls(a, b);
    const t = (x - a.x) / (b.x - a.x);
    return (1 - t) ** 3 * p + 3 * t * (1 - t) * ((1 - t) * q + t * r) + t ** 3 * s;
  }
}
