// Building elements, and a picture of a neighbourhood. Users' text only ever becomes text nodes.
const SVG_TAGS = new Set(["svg", "g", "path", "rect", "circle", "text", "title", "svg:a"]);
const WIDTH = 960, ROW_HEIGHT = 32, NODE_HEIGHT = 24, MOST_IN_COLUMN = 14, LONGEST_LABEL = 22;

function element(tag, attributes, ...children) {
  const made = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.replace("svg:", ""))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.flat());
  return made;
}

// Each column is {heading, items}. Each line is {from, to, kind, probability}, from one column to the next.
// In a loop, an item stands in two columns.
function picture(columns, lines, chosen) {
  const rows = Math.min(Math.max(...columns.map((column) => column.items.length)), MOST_IN_COLUMN + 1);
  const height = ROW_HEIGHT * (rows + 1), boxes = columns.map(() => new Map()), words = [];
  columns.forEach(({ heading, items }, place) => {
    const x = WIDTH * (0.12 + (0.76 * place) / (columns.length - 1));
    const shown = items.length > rows ? items.slice(0, rows - 1) : items;
    const y = (row) => ROW_HEIGHT * (1.5 + row + (rows - Math.min(items.length, rows)) / 2);
    const write = (text, y) => words.push(element("text", { class: "heading", x, y }, text));
    write(heading, ROW_HEIGHT / 3);
    shown.forEach((item, row) => boxes[place].set(item, box(item, x, y(row))));
    if (!items.length) write("none found", y(-0.5));
    if (shown.length < items.length) write(`and ${items.length - shown.length} more`, y(rows - 1));
  });
  const drawn = lines.flatMap((line) => {
    const place = boxes.findIndex((column, k) => column.has(line.from) && boxes[k + 1]?.has(line.to));
    return place < 0 ? [] : curve(line, boxes[place].get(line.from), boxes[place + 1].get(line.to), chosen);
  });
  const svg = element(
    "svg",
    { class: "graph", viewBox: `0 0 ${WIDTH} ${height}`, style: `min-width: 720px; max-width: ${WIDTH}px`, role: "group" },
    words,
    drawn,
    boxes.flatMap((column) => [...column].map(([item, box]) => node(item, box, item === chosen))),
  );
  return element("div", { class: "canvas" }, svg);
}

function box(item, x, y) {
  const letters = [...item.name];
  const label = letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : item.name;
  const pen = Object.assign(document.createElement("canvas").getContext("2d"), { font: "600 13px system-ui" });
  return { x, y, label, width: pen.measureText(label).width + 20 };
}

function node(item, { x, y, label, width }, isChosen) {
  const classes = ["node", item.kind, item.isTargeted ? "targeted" : "", isChosen ? "chosen" : ""];
  return element(
    "svg:a",
    { href: item.address, class: classes.join(" "), transform: `translate(${x} ${y})` },
    element("title", {}, item.name),
    element("rect", { x: -width / 2, y: -NODE_HEIGHT / 2, width, height: NODE_HEIGHT, rx: 7 }),
    element("text", {}, label),
  );
}

// The chosen node's lines get their arrowheads and probabilities at the far end, where they lie apart.
function curve(line, from, to, chosen) {
  const [left, right] = [from.x + from.width / 2, to.x - to.width / 2 - 2], isIncoming = line.to === chosen;
  const [start, end] = isIncoming ? [left + 60, right] : [left, right - 60], middle = (start + end) / 2;
  const [x, y] = isIncoming ? [left, from.y] : [end, to.y], shown = line.pointed ? line.forward : line.probability;
  const opacity = 0.3 + 0.7 * shown ** 2;
  return element(
    line.address ? "svg:a" : "g",
    { class: `edge ${line.kind} ${line.support ?? ""} ${line.pointed ? "pointed" : ""}`, ...(line.address && { href: line.address }) },
    element("path", { class: "stroke tail", opacity, d: `M${start} ${from.y}C${middle} ${from.y} ${middle} ${to.y} ${end} ${to.y}` }),
    element("path", { class: "stroke", opacity, d: `M${x} ${y}h60` }),
    [line.from, line.to].includes(chosen) ? element("text", { x: x + 24, y: y - 9 }, shown.toFixed(2)) : [],
  );
}
