// @ts-check
// A chosen pair's shortest, recovery and guaranteed paths.

/**
 * @typedef {[cost: number, worstCase: ?number, start: number[]]} Way
 *   After the nodes in `start`, the path is the shortest one.
 * @typedef {{to: number, ways: (?Way)[][]}} Towards By source, a way for each of `PATH_KINDS`.
 * @typedef {{from: ?number, to: ?number, destinations: Towards[]}} Pairs
 */

const PATH_KINDS = [
  { tone: "shortest", title: "Shortest", missing: "The two are not connected." },
  { tone: "recovery", title: "Recovery", missing: "Losing the first link disconnects them." },
  { tone: "guaranteed", title: "Guaranteed", missing: "On every path, some failure disconnects them." },
];

/** @param {Towards} towards @param {number} from @param {Way} way */
function wholePath(towards, from, [, , start]) {
  const path = [from, ...start];
  for (;;) {
    const next = towards.ways[path[path.length - 1]][0]?.[2][0];
    if (next === undefined) return path;
    path.push(next);
  }
}

/** @param {Towards} towards @param {number} from @param {number} kind */
function pathChoice(towards, from, kind) {
  const { tone, title, missing } = PATH_KINDS[kind];
  const way = towards.ways[from][kind];
  const path = way ? wholePath(towards, from, way) : [];
  const worstCase = !way || tone === "recovery" ? "" : ` · worst ${way[1] ?? "cut off"}`;
  const button = html("button", way ? { class: tone, "aria-pressed": "true" } : { class: "idle", disabled: "" },
    html("strong", {}, way ? `${title} · cost ${way[0]}${worstCase}` : `${title} · none`),
    html("span", { class: "quiet" }, way ? path.map(nameOf).join(" → ") : missing));
  return { button, path, tone };
}

/** @param {Towards} towards @param {number} from */
function showPair(towards, from) {
  const kinds = from === towards.to || !towards.ways[from][0] ? [0] : [0, 1, 2];
  const choices = kinds.map((kind) => pathChoice(towards, from, kind));
  const draw = () => highlight(choices.filter(({ button }) => button.ariaPressed === "true").reverse());
  for (const { button } of choices) {
    button.addEventListener("click", () => {
      button.ariaPressed = String(button.ariaPressed !== "true");
      draw();
    });
  }
  map.querySelector(".selected")?.classList.remove("selected");
  byId("detail").replaceChildren(
    html("h2", {}, `${nameOf(from)} to ${nameOf(towards.to)}`),
    html("p", { class: "quiet" }, "Recovery avoids the first link of the shortest path. A worst case is the "
      + "furthest that a packet travels when any one link fails, and the guaranteed path has the least."),
    ...choices.map(({ button }) => button));
  draw();
}

/** @param {string} id @param {number[]} nodes @param {?number} chosen */
function routerMenu(id, nodes, chosen) {
  const menu = /** @type {HTMLSelectElement} */ (byId(id));
  nodes.sort((a, b) => nameOf(a).localeCompare(nameOf(b), "en", { numeric: true }));
  menu.append(new Option("choose…", ""), ...nodes.map((node) => new Option(nameOf(node), String(node))));
  menu.value = String(chosen ?? "");
  return menu;
}

function offerPairs() {
  const { destinations } = data.pairs;
  const from = routerMenu("from", [...data.nodes.keys()], data.pairs.from);
  const to = routerMenu("to", destinations.map((towards) => towards.to), data.pairs.to);
  if (destinations.length < data.report.routers) {
    byId("offered").textContent = `${destinations.length} destinations fit the page; add one with --to.`;
  }
  const update = () => {
    const towards = destinations.find((towards) => String(towards.to) === to.value);
    if (towards && from.value !== "") showPair(towards, Number(from.value));
  };
  for (const menu of [from, to]) menu.addEventListener("change", update);
  update();
}

offerPairs();
