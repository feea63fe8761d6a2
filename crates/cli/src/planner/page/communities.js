// @ts-check
// The communities, as a table and as colours on the map.

/**
 * @typedef {{count: number, modularity: number, algorithm: string, links_within: number,
 *   links_between: number, members: string[][]}} Communities
 */

/** The golden angle keeps any number of hues apart. @param {number} community */
function colourOf(community) {
  return `oklch(70% 0.17 ${(25 + 137.5 * community) % 360})`;
}

/** @param {Communities} communities */
function showCommunities({ count, modularity, algorithm, links_within, links_between, members }) {
  const circles = map.querySelectorAll("circle");
  const circleOf = new Map(data.nodes.map(({ name }, node) => [name, circles[node]]));
  const listed = table(["Community", ">Routers", "Members"],
    members.map((names, community) => [community + 1, names.length, names.join(", ")]));
  const cells = listed.querySelectorAll("td:first-child");
  members.forEach((names, community) => {
    for (const name of names) circleOf.get(name)?.style.setProperty("--community", colourOf(community));
    cells[community].prepend(html("span", { class: "swatch", style: `background: ${colourOf(community)}` }));
  });
  byId("communities").append(listed);
  byId("modularity").textContent = `${algorithm} finds ${count}, with modularity ${modularity.toFixed(3)}: `
    + `${counted(links_within, "link")} within them and ${links_between} between.`;

  const box = /** @type {HTMLInputElement} */ (byId("colour"));
  const update = () => map.classList.toggle("communities", box.checked);
  box.addEventListener("change", update);
  update();
}

showCommunities(data.communities);
