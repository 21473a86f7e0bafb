// The search, and the neighbourhood that the address names: #v3 for a variable, #i3 for an intervention, #a3-4 for an arc.
const MOST_MATCHES = 10;
const item = (kind, name, number) => ({ kind, name, address: `#${kind[0]}${number}` });
const variables = data.variables.map((name, number) => item("variable", name, number));
const interventions = data.interventions.map(([name, rows], number) => ({ ...item("intervention", name, number), rows }));
const items = [...variables, ...interventions];

const edges = data.edges.map(([from, to, kind, support, probability, forward, backward, rHat, inLoop, slope, backSlope, correlation]) => ({
  from: variables[from], to: variables[to], address: `#a${from}-${to}`, pointed: kind === "arrow" || Boolean(inLoop),
  kind, support, probability, forward, backward, rHat, slope, backSlope, correlation,
}));
const tests = data.tests.map(([from, to, intervention, expected, verdict]) => (
  { from: variables[from], to: variables[to], intervention: interventions[intervention], expected, verdict }
));
const responses = data.responses.map(([from, to, observed, error, explained, direct, responded]) => (
  { from: interventions[from], to: variables[to], observed, error, explained, direct, responded }
));
const targets = data.targets.map(([from, to, rank, probability, size, known]) => (
  { from: interventions[from], to: variables[to], kind: probability > 0.5 ? "acts" : "unlikely", rank, probability, size, known }
));
const effects = data.effects.map(([from, to, mean, lower, upper]) => (
  { from: variables[from], to: variables[to], mean, lower, upper }
));
for (const target of targets) target.to.isTargeted ||= target.kind === "acts";

const [finder, search, matches, panel] = ["finder", "search", "matches", "neighbourhood"].map((id) => document.getElementById(id));
const fixed = (value) => value.toFixed(2).replace(/^-(?=0\.00)/, "").replace("-", "−").replace("Infinity", "∞");
const link = (item) => element("a", { href: item.address }, item.name);
const pair = ({ from, to }, mark) => [link(from), ` ${mark} `, link(to)];
const measured = ({ observed, error }) => `${fixed(observed)} ± ${fixed(error)}`;
const turned = (edge) => ({ ...edge, from: edge.to, to: edge.from, forward: edge.backward, backward: edge.forward, slope: edge.backSlope });
const LINES = "Numbers are probabilities. Green is confirmed, and red is contradicted. A dotted line is unlikely. A blue line without an arrow may point either way.";
const ends = (lines, end) => [...new Set(lines.map((line) => line[end]))];

function table(title, headings, rows) {
  if (!rows.length) return [];
  const row = (tag, cells) => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));
  const body = element("table", {}, element("thead", {}, row("th", headings)), element("tbody", {}, rows.map((cells) => row("td", cells))));
  return element("div", {}, element("h3", {}, title), element("div", { class: "scroll" }, body));
}

const edgeTable = (title, edges) => table(title, ["Edge", "Probability", "→", "←", "Support"], edges.map((edge) => [
  pair(edge, edge.pointed ? "→" : "—"),
  ...[edge.probability, edge.forward, edge.backward].map(fixed),
  element("a", { href: edge.address, class: edge.support }, edge.support),
]));
const targetTable = (title, heading, end, targets) => table(title, [heading, "Rank", "Probability", "Size"], targets.map((target) => [
  link(target[end]), String(target.rank), target.known ? `given, ${target.known}` : fixed(target.probability), fixed(target.size),
]));
const effectTable = (title, effects) => table(title, ["Effect", "Mean", "95% interval"], effects.slice(0, 5).map((effect) => [
  pair(effect, "→"), fixed(effect.mean), `${fixed(effect.lower)} to ${fixed(effect.upper)}`,
]));
const responseTable = (title, heading, end, all) => table(title, [heading, "Observed", "Explained", "Direct"], all.filter((each) => each.responded).map((each) => [
  link(each[end]), measured(each), fixed(each.explained), fixed(each.direct),
]));

function aroundVariable(chosen) {
  const [into, out] = ["to", "from"].map((end) => (lines) => lines.filter((line) => line[end] === chosen));
  const candidates = into(targets).filter((target) => target.rank === 1 || target.probability >= 0.05);
  candidates.sort((a, b) => b.probability - a.probability || a.rank - b.rank);
  const causes = [...candidates.filter((target) => target.probability > 0.2).slice(0, 6), ...into(edges)];
  const columns = [
    { heading: "acts on it", items: ends(causes, "from") },
    { heading: "", items: [chosen] },
    { heading: "it acts on", items: ends(out(edges), "to") },
  ];
  return {
    subtitle: "variable",
    picture: picture(columns, [...causes, ...out(edges)], chosen),
    tables: [
      edgeTable("Edges", [...into(edges), ...out(edges)]),
      targetTable("Interventions that may target it", "Intervention", "from", candidates),
      responseTable("It responded to", "Intervention", "from", into(responses)),
      effectTable("Strongest total effects on it", into(effects)),
      effectTable("Its strongest total effects", out(effects)),
    ],
  };
}

function aroundIntervention(chosen) {
  const candidates = targets.filter((target) => target.from === chosen);
  const drawn = candidates.filter((target) => target.rank === 1 || target.probability > 0.2), hit = ends(drawn, "to");
  const onward = hit.flatMap((target) => [
    ...edges.filter((edge) => edge.from === target && edge.kind !== "unlikely"),
    ...edges.filter((edge) => edge.to === target && edge.kind === "plain" && !hit.includes(edge.from)).map(turned),
  ]);
  const beyond = onward.filter((edge) => !hit.includes(edge.to));
  const columns = [
    { heading: "", items: [chosen] },
    { heading: "targets", items: hit },
    { heading: "they act on", items: ends(beyond, "to") },
  ];
  return {
    subtitle: `intervention, ${chosen.rows.toLocaleString("en")} row${chosen.rows === 1 ? "" : "s"}`,
    picture: picture(columns, [...drawn, ...beyond], chosen),
    tables: [
      targetTable("Best candidates", "Target", "to", candidates),
      responseTable("Clearest responses", "Variable", "to", responses.filter((each) => each.from === chosen)),
      edgeTable("Edges out of the targets", onward),
    ],
  };
}

function aroundEdge(edge) {
  const responseOf = (intervention, variable) => responses.find((each) => each.from === intervention && each.to === variable);
  const testsOf = ({ from, to }) => tests.filter((test) => test.from === from && test.to === to);
  const testTable = (arc) => table(
    `Interventions on ${arc.from.name}, as tests of ${arc.from.name} → ${arc.to.name}`,
    ["Intervention", `Moved ${arc.from.name}`, `Expected in ${arc.to.name}`, "Observed", "Verdict"],
    testsOf(arc).map(({ intervention, expected, verdict }) => [
      link(intervention), measured(responseOf(intervention, arc.from)), fixed(expected), measured(responseOf(intervention, arc.to)),
      element("span", { class: verdict }, verdict === "untested" ? "cannot tell" : verdict),
    ]),
  );
  const points = responses.filter((x) => x.to === edge.from).map((x) => (
    { intervention: x.from, x, y: responseOf(x.from, edge.to), test: testsOf(edge).find((test) => test.intervention === x.from) }
  )).filter((point) => point.y);
  const [a, b] = [edge.from.name, edge.to.name], isTried = testsOf(edge).length > 0;
  return {
    title: pair(edge, edge.pointed ? "→" : "—"),
    subtitle: edge.support,
    lead: `${a} → ${b} has the probability ${fixed(edge.forward)}, and ${b} → ${a} has ${fixed(edge.backward)}. `
      + `Within conditions, their correlation is ${fixed(edge.correlation)}. `
      + (isTried ? "" : `No intervention is known or likely to act on ${a}, so none tests ${a} → ${b}.`),
    picture: points.length ? evidencePlot(edge, points) : [],
    caption: points.length ? "Each point is an intervention, with two standard errors each way, in standard deviations within a condition. "
      + (isTried ? `Orange ones act on ${a}, and a ring is where the arcs into ${b} put them. ` : "")
      + `The solid line is the arc's slope, ${fixed(edge.slope)}. The dashed one is how the two vary together within conditions.` : "",
    tables: [testTable(edge), testTable(turned(edge))],
  };
}

function show() {
  const chosen = [...items, ...edges].find((item) => item.address === location.hash);
  if (!chosen) return;
  const around = { v: aroundVariable, i: aroundIntervention, a: aroundEdge }[chosen.address[1]];
  const { title = chosen.name, subtitle, lead, picture, caption = LINES, tables } = around(chosen);
  const close = element("button", {}, "Close");
  close.addEventListener("click", () => {
    panel.hidden = true;
    location.hash = "network";
  });
  panel.replaceChildren(
    close,
    element("h2", {}, title, " ", element("small", {}, subtitle)),
    ...[lead ? element("p", {}, lead) : [], picture].flat(),
    element("p", { class: "small" }, caption),
    element("div", { class: around === aroundEdge ? "" : "columns" }, tables.flat()),
  );
  panel.hidden = false;
  panel.focus({ preventScroll: true });
  panel.scrollIntoView();
}

function find() {
  const fold = (text) => text.normalize("NFKC").toLowerCase(), query = fold(search.value.trim());
  const found = items.filter((item) => query && fold(item.name).includes(query));
  const rank = (item) => (item.name === search.value.trim() ? 0 : fold(item.name).startsWith(query) ? 1 : 2);
  found.sort((a, b) => rank(a) - rank(b) || a.name.length - b.name.length);
  const rest = found.length > MOST_MATCHES ? `and ${found.length - MOST_MATCHES} more` : query && !found.length ? "No match" : "";
  matches.replaceChildren(
    ...found.slice(0, MOST_MATCHES).map((item) => element("a", { href: item.address }, item.name, element("small", {}, item.kind))),
    ...(rest ? [element("p", {}, element("small", {}, rest))] : []),
  );
}

finder.hidden = false;
search.addEventListener("input", find);
finder.addEventListener("keydown", (event) => {
  const stops = [search, ...matches.querySelectorAll("a")], step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) stops[stops.indexOf(event.target) + step]?.focus();
  else if (event.key === "Enter" && event.target === search && !event.isComposing) stops[1]?.click();
  else return;
  event.preventDefault();
});
document.addEventListener("click", (event) => {
  const address = event.target.closest("a")?.getAttribute("href");
  if (address === location.hash) show(); // no hashchange will follow
  if (address && matches.contains(event.target)) {
    search.value = "";
    setTimeout(find); // once the link has been followed
  }
});
addEventListener("hashchange", show);
show();
