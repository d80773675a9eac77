// Decides whether a region holds.
//
// A region has formulas that must hold (`inside`) and formulas that must not (`outside`). A formula
// is a list of clauses joined by "and", and a clause is a list of inequalities joined by "or". The
// inequality [curve, sign, strict] says that sign × curve > 0 if strict is 1, and ≥ 0 if it is 0.

import { evaluate } from "./bernstein.js";
import { exactRatio, exactSign, Rational } from "./rational.js";

// This bounds the error of a curve's value at a point. The argument is that of `exact_signs` in
// sweep/drawing/bernstein_form.py, with two changes. The sum of the terms' sizes is replaced by 1,
// which it cannot exceed, since no coefficient does. And the point is rounded too: a slope is at
// most twice the degree, so that adds a few more roundings of 2^-53 for each degree, of the 8,192
// allowed.
const ROUNDING_BOUND = 2 ** -40;

/** The values of three-valued logic, in which "and" is the minimum and "or" is the maximum. */
export const [FALSE, UNKNOWN, TRUE] = [0, 1, 2];

/** Returns FALSE, UNKNOWN or TRUE for a region, given a function that does so for an inequality. */
export function truthOfRegion(region, truthOfInequality) {
  const truthOfFormula = (formula) => {
    let truth = TRUE;
    for (const clause of formula) {
      truth = Math.min(truth, Math.max(FALSE, ...clause.map(truthOfInequality)));
      if (truth === FALSE) break;
    }
    return truth;
  };
  return Math.min(
    TRUE,
    ...region.inside.map(truthOfFormula),
    ...region.outside.map((formula) => TRUE - truthOfFormula(formula)),
  );
}

/** Evaluates regions and rational functions exactly, at one rational point. */
export class PointEvaluator {
  #signs = new Map();

  /** No formula depends on an axis that is not swept, so any value will do there. */
  constructor(data, values) {
    const half = new Rational(1n, 2n);
    this.data = data;
    this.values = [values[0] ?? half, values[1] ?? half];
    this.normalised = [0, 1].map((axis) => data.scales[axis]?.normalise(values[axis]) ?? 0.5);
    this.positions = data.scales.map((scale, axis) => scale.positionOf(values[axis]));
  }

  holds(region) {
    const truthOfInequality = ([curve, sign, strict]) => {
      const side = sign * this.#sign(curve);
      return side > 0 || (side === 0 && !strict) ? TRUE : FALSE;
    };
    return truthOfRegion(this.data.regions[region], truthOfInequality) === TRUE;
  }

  functionValue(index) {
    return exactRatio(this.data.rationalFunctions[index].terms, this.values);
  }

  /** Floats settle a sign only beyond their error bound. */
  #sign(curve) {
    if (!this.#signs.has(curve)) {
      const { coefficients, terms } = this.data.curves[curve];
      const value = evaluate(coefficients, ...this.normalised);
      const isCertain = Math.abs(value) > ROUNDING_BOUND;
      this.#signs.set(curve, isCertain ? Math.sign(value) : exactSign(terms, this.values));
    }
    return this.#signs.get(curve);
  }
}

/** Returns the members of a region set whose region is one of these. */
export function membersWithRegions(regionSet, layer, regions) {
  const wanted = new Set(regions);
  return regionSet.layers[layer].regions.flatMap((region, member) =>
    wanted.has(region) ? [member] : [],
  );
}
