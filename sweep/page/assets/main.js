// Fills in the controls, and starts the page.

import { readData } from "./data.js";
import { byId, element } from "./dom.js";
import { Explorer } from "./explorer.js";
import { enableNavigation } from "./navigation.js";
import { Rational } from "./rational.js";
import { showDialog, stateFromLink, stateToLink, viewportConfig } from "./sharing.js";

const MAP_ELEMENTS = [
  "plot",
  "help",
  "legend",
  "quantity-control",
  "zoom-in",
  "zoom-out",
  "show-all",
];

function fillMenus({ data, quantities }) {
  // A quantity with no group goes straight into the menu.
  const parents = new Map([[undefined, byId("quantity")]]);
  quantities.forEach(({ title, group }, n) => {
    if (!parents.has(group)) {
      parents.set(group, Object.assign(element("optgroup", ""), { label: group }));
      byId("quantity").append(parents.get(group));
    }
    parents.get(group).append(new Option(title, n));
  });
  byId("layer").append(...data.layers.map((title, n) => new Option(title, n)));
  byId("layer-control").hidden = data.layers.length < 2;
}

function addCoordinateInputs(explorer) {
  explorer.data.scales.forEach((scale, axis) => {
    const input = Object.assign(element("input", ""), { id: `at-${axis}`, spellcheck: false });
    byId("point").append(element("label", "", `${scale.name} = `, input));
    input.addEventListener("change", () => {
      const value = Rational.parse(input.value);
      if (value && scale.contains(value)) {
        explorer.update({
          point: explorer.state.point.with(axis, input.value.trim()),
          pinned: true,
        });
      } else {
        byId("point-error").textContent =
          `Give ${scale.name} as a decimal or a fraction between ${scale.low} and ${scale.high}.`;
      }
    });
  });
}

function connectControls(explorer) {
  const { data, state, quantities } = explorer;
  const on = (id, type, listener) => byId(id).addEventListener(type, listener);
  on("quantity", "change", ({ target }) => explorer.update({ quantity: quantities[target.value] }));
  on("layer", "change", ({ target }) => explorer.update({ layer: Number(target.value) }));
  on("search", "input", ({ target }) => explorer.update({ search: target.value }));
  on("search", "keydown", ({ key }) => {
    if (key === "Enter") explorer.zoomToMatch();
  });
  on("link", "click", () => {
    const hint = "This link opens the same view. With a copy of the file, keep the part from # on.";
    showDialog(hint, new URL(stateToLink(data, state), location.href).href);
  });
  on("config", "click", () => {
    const file = `${data.name}-window.toml`;
    const hint = `Save this as ${file}, and give it to sweep run.`;
    showDialog(hint, viewportConfig(data, state.viewport), file);
  });
  addEventListener("hashchange", () => {
    explorer.update(stateFromLink(data, quantities, location.hash));
  });
  addEventListener("resize", () => explorer.update({ viewport: state.viewport }));
}

function startPage(data) {
  const explorer = new Explorer(data);
  const hasMap = explorer.quantities.length > 0 && data.scales.length > 0;
  byId("subtitle").textContent = data.subtitle;
  byId("dash-note").textContent = data.dashNote;
  for (const id of MAP_ELEMENTS) byId(id).hidden = !hasMap;
  document.querySelector("main").classList.toggle("without-map", !hasMap);
  byId("point-marker").classList.toggle("vertical", hasMap && data.scales.length === 1);
  fillMenus(explorer);
  addCoordinateInputs(explorer);
  connectControls(explorer);
  enableNavigation(explorer);
  explorer.update({ ...explorer.state });
}

startPage(await readData());
