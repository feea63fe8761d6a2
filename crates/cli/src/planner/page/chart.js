// @ts-check
// Availability against the number of links repaired.

/**
 * Round numbers that span a range.
 * @param {number} low @param {number} high @param {number} leastStep
 */
function ticks(low, high, leastStep) {
  const rough = Math.max((high - low) / 5, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const last = Math.ceil(high / step - 1e-6);
  const first = Math.min(Math.floor(low / step + 1e-6), Math.max(last - 1, 0));
  return Array.from({ length: Math.max(last - first, 1) + 1 }, (_, index) => (first + index) * step);
}

/** @param {number[]} marks @param {number} from @param {number} to */
function scale(marks, from, to) {
  const [low, high] = [marks[0], marks[marks.length - 1]];
  return (/** @type {number} */ value) => from + ((value - low) / (high - low)) * (to - from);
}

function drawChart() {
  const { availability: { target, value }, repaired_links: repaired, scheme } = data.report;
  const chart = byId("chart");
  const [left, right, top, bottom] = [72, 544, 12, 200];
  const values = data.curve.map(([, availability]) => availability);
  const [lowest, highest] = [Math.min(...values), Math.max(...values, target ?? 0)];
  const most = data.curve[data.curve.length - 1][0];
  const [counts, levels] = [ticks(0, most, 1), ticks(lowest, highest, 1e-10)];
  const [x, y] = [scale(counts, left, right), scale(levels, bottom, top)];
  const decimals = Math.max(0, Math.ceil(-Math.log10(100 * (levels[1] - levels[0])) - 1e-3));

  for (const level of levels) {
    chart.append(
      svg("line", { class: "grid", x1: left, x2: right, y1: y(level), y2: y(level) }),
      svg("text", { x: left - 8, y: y(level) + 4, "text-anchor": "end" }, `${(100 * level).toFixed(decimals)}%`));
  }
  for (const count of counts) {
    chart.append(svg("text", { x: x(count), y: bottom + 16, "text-anchor": "middle" }, String(count)));
  }
  const line = `M${data.curve.map(([count, level]) => `${x(count)} ${y(level)}`).join("L")}`;
  chart.append(
    svg("text", { x: (left + right) / 2, y: bottom + 35, "text-anchor": "middle" },
      "key links repaired under the hybrid scheme, in order of contribution"),
    svg("path", { class: "area", d: `${line}V${bottom}H${left}Z` }),
    svg("path", { class: "curve", d: line }));
  if (target !== null && target >= levels[0]) {
    chart.append(
      svg("line", { class: "goal", x1: left, x2: right, y1: y(target), y2: y(target) }),
      svg("text", { x: right, y: y(target) + 14, "text-anchor": "end" }, `target ${percent(target)}`));
  }
  /** @param {string} kind @param {number} r @param {number} count @param {number} level */
  const dot = (kind, r, count, level) => svg("circle", { class: kind, r, cx: x(count), cy: y(level) },
    svg("title", {}, `${counted(count, "repair")}: ${percent(level)}`));
  chart.append(...data.curve.map(([count, level]) => dot("point", 2.5, count, level)));
  if (scheme === "hybrid") chart.append(dot("chosen", 5, repaired.length, value));
}

drawChart();
