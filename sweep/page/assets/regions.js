// Whether a region holds. A region has formulas that must hold (inside) and must not (outside);
// a formula is clauses joined by "and"; a clause is [curve, sign, strict] joined by "or".

import { Exact, exactSign } from "./exact.js";
import { valueAt } from "./nets.js";

// No coefficient of a curve's net exceeds 1, so this bounds the error of its value: each degree
// adds a few roundings of 2^-53, that of the point included.
const ROUNDING = 2 ** -40;

export const [NO, PERHAPS, YES] = [0, 1, 2];

/** NO, PERHAPS or YES, from the same for each inequality. */
export function verdict(region, ofInequality) {
  const ofFormula = (formula) => {
    let every = YES;
    for (const clause of formula) {
      every = Math.min(every, Math.max(NO, ...clause.map(ofInequality)));
      if (every === NO) break;
    }
    return every;
  };
  return Math.min(
    YES,
    ...region.inside.map(ofFormula),
    ...region.outside.map((formula) => YES - ofFormula(formula)),
  );
}

/** Exact verdicts at one point: floats settle a sign only beyond their error. */
export class Probe {
  #signs = new Map();

  constructor(data, rulers, values) {
    const half = new Exact(1n, 2n);
    this.data = data;
    this.values = [values[0] ?? half, values[1] ?? half];
    this.shares = [0, 1].map((axis) => rulers[axis]?.shareOf(values[axis]) ?? 0.5);
    this.places = rulers.map((ruler, axis) => ruler.placeOf(values[axis]));
  }

  holds(region) {
    const test = ([curve, sign, strict]) => (sign * this.#sign(curve) >= strict ? YES : NO);
    return verdict(this.data.regions[region], test) === YES;
  }

  ratio(index) {
    const [above, below] = this.data.ratios[index].map((net) => valueAt(net, ...this.shares));
    return above / below;
  }

  #sign(curve) {
    if (!this.#signs.has(curve)) {
      const { net, terms } = this.data.curves[curve];
      const value = valueAt(net, ...this.shares);
      this.#signs.set(
        curve,
        Math.abs(value) > ROUNDING ? Math.sign(value) : exactSign(terms, this.values),
      );
    }
    return this.#signs.get(curve);
  }
}
