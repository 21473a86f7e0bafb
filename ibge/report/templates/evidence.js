// The data behind an arc: how the interventions moved its two ends.
const PLOT = { width: 640, height: 400, left: 58, right: 24, top: 14, bottom: 48 };

function ticks(low, high) {
  const rough = (high - low) / 5, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough), first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => Number(((first + k) * step).toPrecision(6)));
}

function axis(responses, start, end, also) {
  const ends = [0, ...also, ...responses.flatMap(({ observed, error }) => [observed - 2 * error, observed + 2 * error])];
  const room = Math.max(0.1 * (Math.max(...ends) - Math.min(...ends)), 0.02);
  const [low, high] = [Math.min(...ends) - room, Math.max(...ends) + room];
  return { low, high, at: (value) => start + ((end - start) * (value - low)) / (high - low) };
}

// Each point is {intervention, x, y, test}: the responses of the arc's source and target, and its test if there is one.
function evidencePlot(arc, points) {
  const { width, height, left, right, top, bottom } = PLOT, floor = height - bottom;
  const x = axis(points.map((point) => point.x), left, width - right, []);
  const y = axis(points.map((point) => point.y), floor, top, points.flatMap(({ test }) => (test ? [test.expected] : [])));
  const path = (name, d) => element("path", { class: name, d });
  const text = (name, x, y, words, more = {}) => element("text", { class: name, x, y, ...more }, String(words));
  const slope = (name, rise) => {
    const within = (value) => Math.min(Math.max(rise * value, y.low), y.high);
    const [a, b] = [x.low, x.high].map((value) => (rise ? within(value) / rise : value));
    return path(name, `M${x.at(a)} ${y.at(rise * a)}L${x.at(b)} ${y.at(rise * b)}`);
  };
  const named = [];
  const mark = ({ intervention, x: across, y: up, test }) => {
    const [cx, cy] = [x.at(across.observed), y.at(up.observed)];
    const bars = `M${x.at(across.observed - 2 * across.error)} ${cy}H${x.at(across.observed + 2 * across.error)}`
      + `M${cx} ${y.at(up.observed - 2 * up.error)}V${y.at(up.observed + 2 * up.error)}`;
    const side = cx > width / 2 ? -1 : 1, hasRoom = test && named.every(([a, b]) => Math.abs(a - cx) > 80 || Math.abs(b - cy) > 14);
    if (hasRoom) named.push([cx, cy]);
    return element(
      "svg:a",
      { href: intervention.address, class: `point ${test ? "on-source" : ""}` },
      element("title", {}, intervention.name),
      path("bars", bars),
      test ? element("circle", { class: "expected", cx, cy: y.at(test.expected), r: 6 }) : [],
      element("circle", { cx, cy, r: test ? 4.5 : 3 }),
      hasRoom ? text("name", cx + 9 * side, cy - 11, box(intervention, 0, 0).label, { "text-anchor": side < 0 ? "end" : "start" }) : [],
    );
  };
  const middle = (top + floor) / 2, minus = (value) => String(value).replace("-", "−");
  const svg = element(
    "svg",
    { class: "evidence", viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": "The responses of the two ends" },
    path("frame", `M${left} ${top}V${floor}H${width - right}M${x.at(0)} ${top}V${floor}M${left} ${y.at(0)}H${width - right}`),
    ticks(x.low, x.high).map((value) => text("tick", x.at(value), floor + 14, minus(value), { "text-anchor": "middle" })),
    ticks(y.low, y.high).map((value) => text("tick", left - 6, y.at(value), minus(value), { "text-anchor": "end" })),
    text("", (left + width - right) / 2, height - 10, `Change in ${box(arc.from, 0, 0).label}`, { "text-anchor": "middle" }),
    text("", 12, middle, `Change in ${box(arc.to, 0, 0).label}`, { "text-anchor": "middle", transform: `rotate(-90 12 ${middle})` }),
    slope("covariation", arc.correlation),
    slope("slope", arc.slope),
    [...points].sort((a, b) => Boolean(a.test) - Boolean(b.test)).map(mark),
  );
  return element("div", { class: "canvas" }, svg);
}
