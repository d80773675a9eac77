// Filling in the controls, and starting the page.

import { readData } from "./data.js";
import { byId, element } from "./dom.js";
import { Exact } from "./exact.js";
import { Explorer } from "./explorer.js";
import { enableMoving } from "./moving.js";
import { configOf, linkOf, offer, stateOf } from "./sharing.js";

function fillMenus({ data, quantities }) {
  const groups = new Map([[undefined, byId("quantity")]]);
  quantities.forEach(({ key, group }, n) => {
    if (!groups.has(group)) {
      groups.set(group, Object.assign(element("optgroup", ""), { label: group }));
      byId("quantity").append(groups.get(group));
    }
    groups.get(group).append(new Option(key, n));
  });
  byId("layer").append(...data.layers.map((title, n) => new Option(title, n)));
  byId("layer-control").hidden = data.layers.length < 2;
}

function addCoordinates(explorer) {
  explorer.data.rulers.forEach((ruler, axis) => {
    const input = Object.assign(element("input", ""), { id: `at-${axis}`, spellcheck: false });
    byId("point").append(element("label", "", `${ruler.name} = `, input));
    input.addEventListener("change", () => {
      const value = Exact.parse(input.value);
      if (value && ruler.holds(value)) {
        explorer.update({
          point: explorer.state.point.with(axis, input.value.trim()),
          pinned: true,
        });
      } else {
        byId("point-error").textContent =
          `Give ${ruler.name} as a decimal or a fraction between ${ruler.low} and ${ruler.high}.`;
      }
    });
  });
}

function listen(explorer) {
  const { data, state, quantities } = explorer;
  const on = (id, type, act) => byId(id).addEventListener(type, act);
  on("quantity", "change", ({ target }) => explorer.update({ quantity: quantities[target.value] }));
  on("layer", "change", ({ target }) => explorer.update({ layer: Number(target.value) }));
  on("search", "input", ({ target }) => explorer.update({ search: target.value }));
  on("search", "keydown", ({ key }) => key === "Enter" && explorer.zoomToFound());
  on("link", "click", () => {
    const hint = "This link opens the same view. With a copy of the file, keep the part from # on.";
    offer(hint, new URL(linkOf(data, state), location.href).href);
  });
  on("config", "click", () => {
    const file = `${data.name}-window.toml`;
    offer(`Save this as ${file}, and give it to sweep run.`, configOf(data, state.window), file);
  });
  addEventListener("hashchange", () => explorer.update(stateOf(data, quantities, location.hash)));
  addEventListener("resize", () => explorer.update({ window: state.window }));
}

const explorer = new Explorer(await readData());
const dimensions = explorer.quantities.length ? explorer.data.rulers.length : 0;
byId("facts").textContent = explorer.data.facts;
byId("key").textContent = explorer.data.key;
for (const id of ["plot", "help", "legend", "quantity-control", "zoom-in", "zoom-out", "whole"]) {
  byId(id).hidden = !dimensions;
}
document.querySelector("main").classList.toggle("bare", !dimensions);
byId("point-mark").classList.toggle("upright", dimensions === 1);
fillMenus(explorer);
addCoordinates(explorer);
listen(explorer);
enableMoving(explorer);
explorer.update({ ...explorer.state });
