// @ts-check
// The drawing of the network, and the panel that tells what happens when a link fails.

/** @type {Record<Protection, string>} */
const PROTECTIONS = {
  "equal-cost": "Equal-cost path",
  alternate: "Alternate",
  tunnel: "Repair tunnel",
  unprotected: "Unprotected",
  bridge: "Bridge",
  idle: "Carries no route",
};
/** With more routers than this in view, only those on a highlighted path are named. */
const MOST_LABELS = 70;
/** The room that a label takes, in pixels. */
const [LETTER_WIDTH, LINE_HEIGHT] = [6.6, 14];

const map = byId("map");
const highlights = svg("g", {});
const labels = data.nodes.map(({ name, x, y }) => svg("text", { x, y, dy: "-0.9em" }, name));

const view = { x: 0, y: 0, zoom: 1 };
const extent = { x: Math.max(1, ...data.nodes.map(({ x }) => x)), y: Math.max(1, ...data.nodes.map(({ y }) => y)) };
/** @type {Set<number>} */
let highlighted = new Set();

/** The size of a pixel in the map's units. */
function pixel() {
  return Math.max(extent.x / Math.max(map.clientWidth - 110, 1), extent.y / (map.clientHeight - 60)) / view.zoom;
}

/** Shows the part of the network that is in view, with as many names as fit. */
function redraw() {
  const unit = pixel();
  const [w, h] = [map.clientWidth * unit, map.clientHeight * unit];
  map.setAttribute("viewBox", `${view.x - w / 2} ${view.y - h / 2} ${w} ${h}`);
  map.style.setProperty("--pixel", String(unit));
  const inView = [...data.nodes.keys()].filter((node) =>
    Math.abs(data.nodes[node].x - view.x) < w / 2 && Math.abs(data.nodes[node].y - view.y) < h / 2);
  /** @param {Router} a @param {Router} b */
  const collide = (a, b) => Math.abs(a.y - b.y) < LINE_HEIGHT * unit
    && Math.abs(a.x - b.x) < (LETTER_WIDTH * unit * (a.name.length + b.name.length)) / 2;
  /** @type {number[]} */
  const named = [];
  for (const node of [...highlighted, ...(inView.length <= MOST_LABELS ? inView : [])]) {
    if (!named.some((other) => collide(data.nodes[node], data.nodes[other]))) named.push(node);
  }
  labels.forEach((label, node) => label.classList.toggle("shown", named.includes(node)));
}

/** @param {number} node */
function nameOf(node) {
  return data.nodes[node].name;
}

/**
 * Marks paths on the map, in place of those marked before.
 * @param {{path: number[], tone: string}[]} paths
 */
function highlight(paths) {
  highlights.replaceChildren(...paths.map(({ path, tone }) => {
    const points = path.map((node) => `${data.nodes[node].x} ${data.nodes[node].y}`);
    return svg("path", { class: `detour ${tone}`, d: `M${points.join("L")}` });
  }));
  highlighted = new Set(paths.flatMap(({ path }) => path));
  redraw();
}

/** @param {Detour} detour @param {Link} link */
function detourButton(detour, link) {
  const { protection, routes, to, path } = detour;
  const way = path.length > 1 ? path.map(nameOf).join(" → ") : `No backup towards ${nameOf(to)}`;
  const button = html("button", { class: protection },
    html("strong", {}, `${PROTECTIONS[protection]} · ${counted(routes, "route")} of ${nameOf(path[0])}`),
    html("span", { class: "quiet" }, way));
  button.addEventListener("click", () => {
    for (const other of byId("detail").querySelectorAll("button")) {
      other.setAttribute("aria-pressed", String(other === button));
    }
    highlight([{ path, tone: protection }, ...link.ends.map((end) => ({ path: [end], tone: "" }))]);
  });
  return button;
}

/** @param {Link} link @param {SVGElement} drawn */
function selectLink(link, drawn) {
  map.querySelector(".selected")?.classList.remove("selected");
  drawn.classList.add("selected");
  const [there, back] = link.costs;
  const cost = there === back ? there : `${there}, and ${back} back`;
  const probability = Number(link.probability.toPrecision(3));
  const buttons = link.detours.map((detour) => detourButton(detour, link));
  const outcome = link.protection === "bridge" ? "It is a bridge: no repair can help."
    : buttons.length > 0 ? "When it fails, its routes do this:" : "No shortest path uses it.";
  byId("detail").replaceChildren(
    html("h2", {}, link.ends.map(nameOf).join(" – ")),
    html("p", { class: "quiet" }, `Cost ${cost} · failure probability ${probability}`),
    html("p", {}, outcome), ...buttons);
  highlight([]);
  buttons[Math.max(0, link.detours.findIndex((detour) => detour.protection === "tunnel"))]?.click();
}

/** @param {Link} link @param {number} twins How many parallel links were drawn before it. */
function drawLink(link, twins) {
  const [a, b] = [Math.min(...link.ends), Math.max(...link.ends)].map((end) => data.nodes[end]);
  const bend = 0.15 * Math.ceil(twins / 2) * (-1) ** twins;
  const middle = `${(a.x + b.x) / 2 + bend * (a.y - b.y)} ${(a.y + b.y) / 2 + bend * (b.x - a.x)}`;
  const d = `M${a.x} ${a.y}Q${middle} ${b.x} ${b.y}`;
  const drawn = svg("g", { class: `link ${link.protection}`, tabindex: 0, role: "button" },
    svg("title", {}, `${a.name} – ${b.name}: ${PROTECTIONS[link.protection]}`),
    svg("path", { class: "line", d }), svg("path", { class: "target", d }));
  drawn.addEventListener("click", () => selectLink(link, drawn));
  drawn.addEventListener("keydown", (event) => event.key === "Enter" && selectLink(link, drawn));
  return drawn;
}

/** Fits the network into the map, and lets the user drag it and zoom with Ctrl and the wheel. */
function followPointer() {
  Object.assign(view, { x: extent.x / 2, y: extent.y / 2 });
  /** @param {number} dx @param {number} dy */
  const move = (dx, dy) => Object.assign(view, { x: view.x + dx * pixel(), y: view.y + dy * pixel() });
  map.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1) return;
    move(-event.movementX, -event.movementY);
    redraw();
  });
  map.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const box = map.getBoundingClientRect();
    const [dx, dy] = [event.clientX - box.x - box.width / 2, event.clientY - box.y - box.height / 2];
    move(dx, dy);
    view.zoom = Math.min(100, Math.max(1, view.zoom * Math.exp(-event.deltaY / 300)));
    move(-dx, -dy);
    redraw();
  }, { passive: false });
  addEventListener("resize", redraw);
  redraw();
}

function drawLegend() {
  for (const [protection, name] of Object.entries(PROTECTIONS)) {
    if (protection === "equal-cost") continue;
    const kinds = protection === "alternate" ? ["alternate", "equal-cost"] : [protection];
    const count = data.links.filter((link) => kinds.includes(link.protection)).length;
    const label = protection === "alternate" ? "Alternate or equal cost" : name;
    if (count > 0) byId("legend").append(html("li", { class: protection }, `${label} (${count})`));
  }
  byId("legend").append(html("span", { class: "quiet" }, "Click a link. Drag to move, Ctrl+scroll to zoom."));
}

function drawMap() {
  const isSmall = data.nodes.length <= MOST_LABELS;
  map.style.setProperty("--weight", isSmall ? "2.5px" : "1.2px");
  map.style.setProperty("--radius", isSmall ? "4.5px" : "2.2px");
  /** @type {Map<string, number>} */
  const twins = new Map();
  const drawn = data.links.map((link) => {
    const ends = `${Math.min(...link.ends)} ${Math.max(...link.ends)}`;
    const before = twins.get(ends) ?? 0;
    twins.set(ends, before + 1);
    return drawLink(link, before);
  });
  map.append(highlights);
  for (const link of drawn) map.append(link);
  map.append(...data.nodes.map(({ name, x, y }) => svg("circle", { cx: x, cy: y, r: 4 }, svg("title", {}, name))));
  map.append(...labels);
  drawLegend();
  followPointer();

  // Start on the most valuable repair, so that the panel shows what a click does.
  const best = data.report.key_links.find((key) => key.repaired)?.link ?? [];
  const first = Math.max(0, data.links.findIndex(({ ends }) => ends.every((end) => best.includes(nameOf(end)))));
  if (drawn.length > 0) selectLink(data.links[first], drawn[first]);
}

drawMap();
