// @ts-check
// The page's data, and the means to show it. Strings only ever become text nodes.
"use strict";

/**
 * @typedef {"idle"|"equal-cost"|"alternate"|"tunnel"|"unprotected"|"bridge"} Protection
 * @typedef {{name: string, x: number, y: number}} Router
 * @typedef {{protection: Protection, routes: number, to: number, path: number[]}} Detour
 * @typedef {{ends: [number, number], costs: [number, number], probability: number,
 *   protection: Protection, detours: Detour[]}} Link
 *
 * @typedef {object} PlanReport
 * @property {number} routers
 * @property {number} links
 * @property {string} scheme
 * @property {string} protect
 * @property {string} cost
 * @property {string} failure_probability
 * @property {{reachable: number, protectable: number, protected: number}} pairs
 * @property {{value: number, error: number, ceiling: number, target: ?number, met: boolean}} availability
 * @property {?string} shortfall
 * @property {string[][]} repaired_links
 * @property {number} tunnels
 * @property {number} tunnels_for_every_link
 * @property {{scheme: string, protected: number, availability: number, error: number,
 *   tunnels: number, stretch: ?number}[]} schemes
 * @property {{link: string[], contribution: number, repaired: boolean}[]} key_links
 * @property {{link: string[], routes: number, loss: number, reason: string}[]} unprotected
 * @property {string[][]} bridges
 * @property {{kind: string, name: string, pairs: number, connected: number, surviving: number}[]} failures
 */

/**
 * @type {{title: string, report: PlanReport, nodes: Router[], links: Link[], curve: [number, number][],
 *   communities: Communities, pairs: Pairs}}
 */
const data = JSON.parse(byId("data").textContent ?? "");

/** @param {string} id */
function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * @template {Element} E
 * @param {E} element
 * @param {Record<string, string|number>} attributes
 * @param {(Node|string)[]} children
 */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * @param {keyof HTMLElementTagNameMap} tag
 * @param {Record<string, string|number>} attributes
 * @param {(Node|string)[]} children
 * @returns {HTMLElement}
 */
function html(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Record<string, string|number>} attributes
 * @param {(Node|string)[]} children
 * @returns {SVGElement}
 */
function svg(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * With enough decimals to tell it from 0% and 100%.
 * @param {number} share
 */
function percent(share, decimals = 4) {
  const gap = 100 * Math.min(share, 1 - share);
  const needed = gap > 0 ? Math.min(10, Math.ceil(-Math.log10(gap) - 1e-9)) : 0;
  return `${(100 * share).toFixed(Math.max(decimals, needed))}%`;
}

/** @param {number} count @param {string} noun */
function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * @param {string[]} headings One that starts with `>` heads a column of numbers.
 * @param {(string|number)[][]} rows
 */
function table(headings, rows) {
  if (rows.length === 0) return html("p", { class: "quiet" }, "None.");
  /** @param {"th"|"td"} tag @param {(string|number)[]} cells */
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell, column) =>
    html(tag, headings[column].startsWith(">") ? { class: "number" } : {}, cell.toLocaleString("en"))));
  const body = html("tbody", {});
  for (const cells of rows) body.append(row("td", cells));
  return html("table", {}, html("thead", {}, row("th", headings.map((h) => h.replace(">", "")))), body);
}
