/** A mixture of normals in one dimension: its density with every gradient, and its quantiles. */
import { twoSidedTail } from "../../numeric/distributions.ts";
import { clamp } from "../../numeric/numbers.ts";

const ROOT_2_PI = Math.sqrt(2 * Math.PI), LOG_ROOT_2_PI = Math.log(ROOT_2_PI);
const MOST_LOG_SCALE = 12, EM_ROUNDS = 30;
/** Mills' ratio is tabulated this densely, up to where a tail is nothing. */
const DENSITY = 16, FARTHEST = 30;
const MILLS = new Float64Array(DENSITY * FARTHEST + 1).map((_, k) =>
  twoSidedTail(k / DENSITY) / 2 * ROOT_2_PI * Math.exp((k / DENSITY) ** 2 / 2)
);

/** P(Z < z), given the density there. By cubic interpolation, to 1e-7 of the smaller tail. */
function lowerTail(z: number, density: number): number {
  const place = Math.abs(z) * DENSITY, cell = place | 0, u = place - cell;
  if (!(place < DENSITY * FARTHEST)) return +(z > 0);
  const p = MILLS[cell], q = MILLS[cell + 1];
  const a = (cell * p / DENSITY - 1) / DENSITY, b = ((cell + 1) * q / DENSITY - 1) / DENSITY;
  const tail = density * (p + u * (a + u * (3 * (q - p) - 2 * a - b + u * (2 * (p - q) + a + b))));
  return z > 0 ? 1 - tail : tail;
}

/** Each component's log share, mean and log deviation, in turn, fitted by EM from wide components at the quantiles. */
export function fitMixture(sorted: Float64Array, components: number): Float64Array {
  const { length } = sorted, anchors = new Float64Array(3 * components);
  for (let k = 0; k < components; k++) {
    anchors.set([0, sorted[Math.floor((k + 0.5) / components * length)], Math.log(0.7)], 3 * k);
  }
  const zeros = new Float32Array(anchors.length);
  for (let round = 0; round < EM_ROUNDS; round++) {
    const mixture = new Mixture(anchors), sums = new Float64Array(anchors.length);
    mixture.set(zeros, 0, 1);
    for (const x of sorted) {
      mixture.logDensity(x);
      mixture.blames.forEach((blame, k) => {
        const offset = x - anchors[3 * k + 1];
        sums[3 * k] += blame,
          sums[3 * k + 1] += blame * offset,
          sums[3 * k + 2] += blame * offset ** 2;
      });
    }
    for (let at = 0; at < anchors.length; at += 3) {
      // A few imagined points keep a component from closing on one repeated sample.
      const count = sums[at] + 2, shift = sums[at + 1] / count;
      const variance = (sums[at + 2] + 2 * Math.exp(2 * anchors[at + 2])) / count - shift ** 2;
      anchors.set([
        Math.log(count / length),
        anchors[at + 1] + shift,
        Math.log(variance + 1e-14) / 2,
      ], at);
    }
  }
  return anchors;
}

/** A network's outputs move it from its `anchors`, each in its component's own units. */
export class Mixture {
  /** After `logDensity`: each component's share in it, and its slope. */
  readonly blames: Float64Array;
  slope = 0;
  readonly #anchors: ArrayLike<number>;
  readonly #units: Float64Array;
  readonly #shares: Float64Array;
  readonly #means: Float64Array;
  readonly #precisions: Float64Array;
  /** The log of a component's share over its deviation, but for the shares' sum. */
  readonly #heights: Float64Array;
  #total = 1;

  constructor(anchors: ArrayLike<number>) {
    const each = () => new Float64Array(anchors.length / 3);
    this.#anchors = anchors;
    this.#units = each().map((_, k) => Math.exp(anchors[3 * k + 2]));
    [this.blames, this.#shares, this.#means] = [each(), each(), each()];
    [this.#precisions, this.#heights] = [each(), each()];
  }

  /** Reads three outputs for each component, `stride` apart. */
  set(outputs: Float32Array, first: number, stride: number): void {
    const anchors = this.#anchors, shares = this.#shares, { length } = shares;
    let top = -Infinity, total = 0;
    for (let k = 0; k < length; k++) {
      shares[k] = anchors[3 * k] + outputs[first + 3 * k * stride];
      if (shares[k] > top) top = shares[k];
    }
    for (let k = 0, at = first + stride; k < length; k++, at += 3 * stride) {
      const logScale = anchors[3 * k + 2] +
        clamp(outputs[at + stride], -MOST_LOG_SCALE, MOST_LOG_SCALE);
      this.#means[k] = anchors[3 * k + 1] + this.#units[k] * outputs[at];
      this.#precisions[k] = Math.exp(-logScale);
      this.#heights[k] = shares[k] - top - logScale;
      total += shares[k] = Math.exp(shares[k] - top);
    }
    this.#total = total;
  }

  logDensity(x: number): number {
    const { blames } = this, means = this.#means, precisions = this.#precisions;
    let top = -Infinity, sum = 0, slope = 0;
    for (let k = 0; k < blames.length; k++) {
      const z = (x - means[k]) * precisions[k];
      blames[k] = this.#heights[k] - z * z / 2;
      if (blames[k] > top) top = blames[k];
    }
    for (let k = 0; k < blames.length; k++) {
      sum += blames[k] = blames[k] < top - 36 ? 0 : Math.exp(blames[k] - top);
    }
    for (let k = 0; k < blames.length; k++) {
      slope -= (blames[k] /= sum) * (x - means[k]) * precisions[k] * precisions[k];
    }
    this.slope = slope;
    return top + Math.log(sum / this.#total) - LOG_ROOT_2_PI;
  }

  /** After `logDensity(x)`, writes its gradient in the outputs, where `set` read them. */
  reverse(x: number, bar: Float32Array, first: number, stride: number): void {
    const { blames } = this;
    for (let k = 0, at = first; k < blames.length; k++, at += 3 * stride) {
      const precision = this.#precisions[k], z = (x - this.#means[k]) * precision;
      bar[at] = blames[k] - this.#shares[k] / this.#total;
      bar[at + stride] = blames[k] * z * precision * this.#units[k];
      bar[at + 2 * stride] = blames[k] * (z * z - 1);
    }
  }

  /** The point with as much mass below it as `z` has under a standard normal. By Newton's method on the log of the nearer tail. */
  quantile(z: number): number {
    const shares = this.#shares, means = this.#means, precisions = this.#precisions;
    const side = z > 0 ? -1 : 1, { length } = shares;
    const due = this.#total * lowerTail(side * z, Math.exp(-z * z / 2) / ROOT_2_PI);
    let low = Infinity, high = -Infinity, x = 0;
    for (let k = 0; k < length; k++) {
      const own = side * (means[k] + z / precisions[k]);
      low = Math.min(low, own), high = Math.max(high, own);
      x += own * shares[k] / this.#total;
    }
    for (let round = 0; round < 100; round++) {
      let mass = 0, density = 0;
      for (let k = 0; k < length; k++) {
        const own = (x - side * means[k]) * precisions[k];
        const height = own * own < 100 ? Math.exp(-own * own / 2) / ROOT_2_PI : 0;
        mass += shares[k] * lowerTail(own, height);
        density += shares[k] * height * precisions[k];
      }
      const miss = Math.log(mass / due), next = x - miss * mass / density;
      if (miss > 0) high = x;
      else low = x;
      const inside = next >= low && next <= high;
      // The next step would be about the square of this one.
      if (inside && Math.abs(miss) < 1e-4) return side * next;
      x = inside && (round < 6 || round % 2) ? next : (low + high) / 2;
    }
    return side * x;
  }
}
