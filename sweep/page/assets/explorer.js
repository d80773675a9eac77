// Holds the state of the page, and keeps everything on the page in step with it.

import { drawAxes, drawLegend, layOut } from "./axes.js";
import { chooseStrips, paintBand, paintCurves, paintStrips } from "./curves.js";
import { byId } from "./dom.js";
import { hatchWarnings, paintMap } from "./paint.js";
import { listQuantities } from "./quantities.js";
import { PhaseRaster } from "./raster.js";
import { Rational } from "./rational.js";
import { buildReadout } from "./readout.js";
import { PointEvaluator } from "./regions.js";
import { findMatches, showMatches } from "./search.js";
import { stateFromLink, stateToLink } from "./sharing.js";
import { viewportAround } from "./viewport.js";

// The pixels that are computed for each CSS pixel, while the map moves and once it is at rest.
const COARSE = 0.75;
const FINE = 2;
const REST_DELAY = 150; // milliseconds

/**
 * The state has the `quantity` and `layer` on show, the `viewport`, the text of the `search`, the
 * selected `point` as a decimal or fraction for each axis, and whether that point is `pinned`.
 */
export class Explorer {
  #animationFrame = 0;
  #restTimer = 0;
  #needsFinePicture = false;

  constructor(data) {
    this.data = data;
    this.quantities = listQuantities(data);
    this.state = stateFromLink(data, this.quantities, location.hash);
    this.matches = [];
  }

  /** Changes the state. A new picture is first drawn coarsely, so that moving stays smooth. */
  update(changes) {
    Object.assign(this.state, changes);
    const changed = (...keys) => keys.some((key) => key in changes);
    document.body.ariaBusy = "true";
    if (changed("search", "layer")) this.#updateSearch(changed("search") && !changed("quantity"));
    if (changed("viewport", "quantity", "layer", "search")) {
      this.#needsFinePicture = true;
      cancelAnimationFrame(this.#animationFrame);
      this.#animationFrame = requestAnimationFrame(() => this.#draw(COARSE));
    }
    if (changed("point", "quantity", "layer", "search")) this.#updateReadout();
    this.#moveMarkers();
    clearTimeout(this.#restTimer);
    this.#restTimer = setTimeout(() => this.#comeToRest(), REST_DELAY);
  }

  /** The best match as a member of the region set on show. If it is none, `member` is -1. */
  get searched() {
    const regionSet = this.state.quantity?.regionSet;
    const [best] = this.matches;
    const member = best?.regionSet && regionSet ? regionSet.names.indexOf(best.name) : -1;
    if (member < 0) return { member };
    const { regions, extents } = regionSet.layers[this.state.layer];
    return { member, region: regions[member], extent: extents[regions[member]] };
  }

  /** Zooms to the region of the best match, and pins a point inside it. */
  zoomToMatch() {
    const { region, extent } = this.searched;
    if (!extent || !this.data.scales.length) return;
    const viewport = viewportAround(this.data, region, extent);
    const point = viewport.map(([from, to], axis) =>
      this.data.scales[axis].pick(extent.position[axis], (to - from) / 1000),
    );
    this.update({ viewport, point, pinned: true });
  }

  #comeToRest() {
    cancelAnimationFrame(this.#animationFrame);
    if (this.#needsFinePicture) this.#draw(FINE);
    this.#needsFinePicture = false;
    history.replaceState(null, "", stateToLink(this.data, this.state));
    document.body.ariaBusy = "false";
  }

  /** With `followMatch`, the map switches to a quantity that shows the best match. */
  #updateSearch(followMatch) {
    const { data, state } = this;
    this.matches = findMatches(data, this.quantities, state.search);
    const [best] = this.matches;
    if (followMatch && best) {
      if (best.quantity) {
        state.quantity = best.quantity;
      } else if (!state.quantity.regionSet?.names.includes(best.name)) {
        state.quantity = this.quantities.find(({ regionSet }) => regionSet === best.regionSet);
      }
    }
    showMatches(data, state.search, this.matches, state.layer, {
      onChoose: (search) => this.update({ search }),
      onZoom: () => this.zoomToMatch(),
    });
  }

  /** Rebuilds the readout, and writes the state into the controls. */
  #updateReadout() {
    const { data, state } = this;
    this.evaluator = new PointEvaluator(data, state.point.map(Rational.parse));
    byId("readout").replaceChildren(
      ...buildReadout(data, state.layer, this.evaluator, state.quantity?.group),
    );
    byId("point-error").textContent = "";
    const controls = {
      layer: state.layer,
      search: state.search,
      quantity: this.quantities.indexOf(state.quantity),
    };
    for (const [axis, text] of state.point.entries()) controls[`at-${axis}`] = text;
    for (const [id, value] of Object.entries(controls)) {
      if (byId(id).value !== String(value)) byId(id).value = value;
    }
  }

  #moveMarkers() {
    const { viewport, pinned } = this.state;
    const move = (marker, positions) => {
      const [x, y = 0.5] = viewport.map(
        ([from, to], axis) => ((positions?.[axis] ?? Number.NaN) - from) / (to - from),
      );
      marker.hidden = !(x >= 0 && x <= 1 && y >= 0 && y <= 1);
      Object.assign(marker.style, { left: `${100 * x}%`, top: `${100 * (1 - y)}%` });
    };
    move(byId("point-marker"), this.evaluator.positions);
    move(byId("found-marker"), viewport.length === 2 ? this.searched.extent?.position : null);
    byId("point-marker").classList.toggle("pinned", pinned);
  }

  /** Draws the picture, its axes and its legend. */
  #draw(pixelRatio) {
    const { data } = this;
    const { quantity, layer, viewport } = this.state;
    if (!quantity || !viewport.length) return;
    const { area, raster } =
      viewport.length === 2 ? this.#layOutMap(pixelRatio) : this.#layOutLine();

    const canvas = byId("picture");
    canvas.width = raster.size[0];
    canvas.height = Math.round((canvas.width * area.height) / area.width);
    const context = canvas.getContext("2d");
    context.lineWidth = canvas.width / area.width;
    const sampler = quantity.sampler(raster, layer);
    const legend = this.#paint(context, raster, sampler);
    legend.note ??= hatchWarnings(context, raster, sampler);
    drawAxes(area, data.scales, viewport, legend.yTicks);
    drawLegend(quantity.title, legend, data.colourMap);
    byId("zoom-limit").hidden = raster.isResolved;
  }

  #rasterise(width, height) {
    const { quantity, layer, viewport } = this.state;
    const regions = quantity.regionSet?.layers[layer].regions ?? [];
    return new PhaseRaster(this.data, regions, viewport, [width, height]);
  }

  #layOutMap(pixelRatio) {
    const area = layOut(2, []);
    const side = Math.round(pixelRatio * area.width);
    return { area, raster: this.#rasterise(side, side) };
  }

  /** Over one swept parameter the raster comes first, since the strips in view set the height. */
  #layOutLine() {
    const { quantity, layer } = this.state;
    const raster = this.#rasterise(FINE * byId("plot").clientWidth, 1);
    let stripNames = [];
    if (quantity.hasStrips) {
      const { members } = chooseStrips(raster, quantity.regionSet, layer, this.searched.member);
      stripNames = members.map((member) => quantity.regionSet.shortNames[member]);
    }
    return { area: layOut(1, stripNames), raster };
  }

  /** Calls the painter that suits the quantity, and returns what the legend needs. */
  #paint(context, raster, sampler) {
    const { quantity, layer, viewport } = this.state;
    const { member, region } = this.searched;
    if (viewport.length === 2) {
      const highlighted = member < 0 ? null : raster.phases.map((each) => each.includes(region));
      return paintMap(context, raster, sampler, this.data.colourMap, highlighted);
    }
    if (quantity.hasStrips) return paintStrips(context, raster, quantity.regionSet, layer, member);
    if (sampler.categories) return paintBand(context, raster, sampler);
    return paintCurves(context, this.data, raster, quantity, layer);
  }
}
