// The state of the page, and keeping everything on it in step with that.

import { paintBand, paintCurves, paintStrips, stripsOf } from "./curves.js";
import { byId } from "./dom.js";
import { Exact } from "./exact.js";
import { drawFrame, drawLegend, layOut } from "./frame.js";
import { paintDoubts, paintMap } from "./paint.js";
import { quantitiesOf } from "./quantities.js";
import { Raster } from "./raster.js";
import { readoutOf } from "./readout.js";
import { Probe } from "./regions.js";
import { matchesOf, showMatches, windowAround } from "./search.js";
import { linkOf, stateOf } from "./sharing.js";

const FINE = 2; // pixels worked out for each pixel of the layout, once the view is at rest
const REST = 150; // milliseconds

export class Explorer {
  #frame = 0;
  #rest = 0;

  constructor(data) {
    this.data = data;
    this.quantities = quantitiesOf(data);
    this.state = stateOf(data, this.quantities, location.hash);
    this.matches = [];
  }

  /** Change the state. A new picture is first drawn coarsely, so that moving stays smooth. */
  update(changes) {
    Object.assign(this.state, changes);
    const changed = (...keys) => keys.some((key) => key in changes);
    document.body.ariaBusy = "true";
    if (changed("search", "layer")) this.#search(changed("search") && !changed("quantity"));
    if (changed("window", "quantity", "layer", "search")) {
      this.stale = true;
      cancelAnimationFrame(this.#frame);
      this.#frame = requestAnimationFrame(() => this.#draw(0.75));
    }
    if (changed("point", "quantity", "layer", "search")) this.#read();
    this.#mark();
    clearTimeout(this.#rest);
    this.#rest = setTimeout(() => this.#settle(), REST);
  }

  #settle() {
    cancelAnimationFrame(this.#frame);
    if (this.stale) this.#draw(FINE);
    this.stale = false;
    history.replaceState(null, "", linkOf(this.data, this.state));
    document.body.ariaBusy = "false";
  }

  #search(isNew) {
    const { data, state } = this;
    this.matches = matchesOf(data, this.quantities, state.search);
    const [found] = this.matches;
    if (isNew && found?.quantity) state.quantity = found.quantity;
    if (isNew && found?.family && !state.quantity.family?.names.includes(found.name)) {
      state.quantity = this.quantities.find(({ family }) => family === found.family);
    }
    showMatches(data, state.search, this.matches, state.layer, {
      choose: (search) => this.update({ search }),
      zoom: () => this.zoomToFound(),
    });
  }

  /** The match, as a member of the family on show if it is one. */
  get found() {
    const { family } = this.state.quantity ?? {};
    const member =
      this.matches[0]?.family && family ? family.names.indexOf(this.matches[0].name) : -1;
    if (member < 0) return { member };
    const { regions, extents } = family.layers[this.state.layer];
    return { family, member, region: regions[member], extent: extents[regions[member]] };
  }

  zoomToFound() {
    const { found, data, state } = this;
    if (!found.extent || !data.rulers.length) return;
    const window = windowAround(data, found, state.layer);
    const point = data.rulers.map((ruler, axis) =>
      ruler.point(found.extent.place[axis], (window[axis][1] - window[axis][0]) / 1000),
    );
    this.update({ window, point, pinned: true });
  }

  #read() {
    const { data, state } = this;
    this.probe = new Probe(data, data.rulers, state.point.map(Exact.parse));
    byId("readout").replaceChildren(
      ...readoutOf(data, state.layer, this.probe, state.quantity?.group),
    );
    byId("point-error").textContent = "";
    const values = {
      layer: state.layer,
      search: state.search,
      quantity: this.quantities.indexOf(state.quantity),
    };
    for (const [axis, text] of state.point.entries()) values[`at-${axis}`] = text;
    for (const [id, value] of Object.entries(values)) {
      if (byId(id).value !== String(value)) byId(id).value = value;
    }
  }

  #mark() {
    const { window, pinned } = this.state;
    const put = (mark, places) => {
      const [x, y = 0.5] = window.map(
        ([from, to], axis) => ((places?.[axis] ?? Number.NaN) - from) / (to - from),
      );
      mark.hidden = !(x >= 0 && x <= 1 && y >= 0 && y <= 1);
      Object.assign(mark.style, { left: `${100 * x}%`, top: `${100 * (1 - y)}%` });
    };
    put(byId("point-mark"), this.probe.places);
    put(byId("found-mark"), window.length === 2 ? this.found.extent?.place : null);
    byId("point-mark").classList.toggle("pinned", pinned);
  }

  #draw(fineness) {
    const { data, found } = this;
    const { quantity, layer, window } = this.state;
    if (!quantity || !window.length) return;
    const { family } = quantity;
    const regions = family?.layers[layer].regions ?? [];
    const rasterOf = (...size) => new Raster(data, regions, data.rulers, window, size);
    const isMap = window.length === 2;
    const line = isMap ? null : rasterOf(FINE * byId("plot").clientWidth, 1);
    const strips =
      line && quantity.strips ? stripsOf(line, family, layer, found.member).members : [];
    const box = layOut(
      window.length,
      strips.map((member) => family.shortNames[member]),
    );
    const side = Math.round(fineness * box.width);
    const raster = line ?? rasterOf(side, side);

    const canvas = byId("picture");
    canvas.width = raster.size[0];
    canvas.height = isMap ? side : Math.round((canvas.width * box.height) / box.width);
    const context = canvas.getContext("2d");
    context.lineWidth = canvas.width / box.width;
    const shown = quantity.over(raster, layer);
    let key;
    if (isMap) {
      const lit = found.family && raster.phases.map((held) => held.includes(found.region));
      key = paintMap(context, raster, shown, data.scale, lit);
    } else if (quantity.strips) {
      key = paintStrips(context, raster, family, layer, found.member);
    } else if (shown.classes) {
      key = paintBand(context, raster, shown);
    } else {
      key = paintCurves(context, data, raster, quantity, layer, window);
    }
    key.remark ??= paintDoubts(context, raster, shown);
    drawFrame(box, data.rulers, window, key.rows);
    drawLegend(quantity.key, key, data.scale);
    byId("limit").hidden = raster.resolved;
  }
}
