// @ts-check
// The headline figures and the tables.

/** @param {number} halfWidth */
function errorText(halfWidth) {
  return halfWidth > 0 ? `±${percent(halfWidth)}` : "exact";
}

/** @param {PlanReport} report */
function showHeadlines(report) {
  const { availability: { value, error, ceiling, target, met }, pairs } = report;
  document.title = `${data.title} · Sidestep plan`;
  byId("title").textContent = data.title;
  byId("facts").textContent = [
    counted(report.routers, "router"), counted(report.links, "link"), `${report.scheme} scheme`,
    `${report.protect} protection`, `cost: ${report.cost}`, `failure probability: ${report.failure_probability}`,
  ].join(" · ");
  byId("shortfall").textContent = report.shortfall;
  byId("shortfall").hidden = report.shortfall === null;

  const verdict = target === null ? "no target" : `target ${percent(target)} ${met ? "met" : "missed"}`;
  const tiles = [
    ["Availability", percent(value), `${errorText(error)} · ${verdict}`],
    ["Ceiling", percent(ceiling), `all key links repaired · ${counted(report.bridges.length, "bridge")}`],
    ["Pairs protected", percent(pairs.protected / (pairs.reachable || 1), 1),
      `${pairs.protected.toLocaleString("en")} of ${counted(pairs.reachable, "pair")}`],
    ["Tunnels", String(report.tunnels), `against ${report.tunnels_for_every_link} to repair every link`],
  ];
  byId("tiles").append(...tiles.map(([name, figure, note]) => html("div", {},
    html("span", { class: "quiet" }, name), html("strong", {}, figure), html("span", { class: "quiet" }, note))));
}

/** @param {PlanReport} report */
function showTables(report) {
  byId("schemes").append(table(
    ["Scheme", ">Protected", ">Availability", ">Error", ">Tunnels", ">Stretch"],
    report.schemes.map((row) => [
      row.scheme, percent(row.protected / (report.pairs.reachable || 1), 1), percent(row.availability),
      errorText(row.error), row.tunnels, row.stretch?.toFixed(2) ?? "–"])));
  byId("key-links").append(table(
    ["Link", ">Contribution", "Repaired"],
    report.key_links.map((row) => [row.link.join(" → "), percent(row.contribution), row.repaired ? "yes" : "no"])));
  byId("unprotected").append(table(
    ["Link", ">Routes", ">Loss", "Why"],
    report.unprotected.map((row) => [row.link.join(" → "), row.routes, percent(row.loss), row.reason])));
  byId("failures").append(table(
    ["Failure", ">Other pairs", ">Still connected", ">Surviving", ">Share"],
    report.failures.map((row) => [
      `${row.kind} ${row.name}`, row.pairs, row.connected, row.surviving,
      row.pairs > 0 ? percent(row.surviving / row.pairs, 1) : "–"])));
}

showHeadlines(data.report);
showTables(data.report);
