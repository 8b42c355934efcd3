/** MurmurHash3's finalizer: every input bit moves every output bit. */
function mix(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

/**
 * A seeded stream of random numbers, by Blackman and Vigna's xoshiro128**. Streams with different
 * keys are independent, so work can be split or resumed without passing state around.
 */
export class Random {
  readonly #state = new Int32Array(4);

  /** Each key is a whole number below 2^53. */
  constructor(...keys: number[]) {
    for (let i = 0; i < 4; i++) {
      let word = mix(Math.imul(i + 1, 0x9e3779b9));
      for (const key of keys) word = mix(mix(word + (key >>> 0)) + Math.floor(key / 2 ** 32) + i);
      this.#state[i] = word;
    }
  }

  /** 32 bits, unsigned. */
  bits(): number {
    const state = this.#state;
    const scaled = Math.imul(state[1], 5), shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = (state[3] << 11) | (state[3] >>> 21);
    return Math.imul((scaled << 7) | (scaled >>> 25), 9) >>> 0;
  }

  /** Strictly between the bounds. */
  uniform(low = 0, high = 1): number {
    return low + (high - low) * ((this.bits() + 0.5) / 2 ** 32);
  }

  logUniform(low: number, high: number): number {
    return low * (high / low) ** this.uniform();
  }

  /** From 0 to `count` - 1. */
  integer(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  normal(): number {
    return Math.sqrt(-2 * Math.log(this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  normals(count: number, deviation = 1): Float64Array {
    const values = new Float64Array(count);
    for (let i = 0; i < count; i++) values[i] = deviation * this.normal();
    return values;
  }

  /** Two at a time by Marsaglia's polar method, which is three times as fast as `normals`. */
  fillNormal(values: Float64Array): Float64Array {
    for (let i = 0; i < values.length;) {
      const u = this.uniform(-1, 1), v = this.uniform(-1, 1), radius = u * u + v * v;
      if (radius >= 1) continue;
      const factor = Math.sqrt(-2 * Math.log(radius) / radius);
      values[i++] = u * factor;
      if (i < values.length) values[i++] = v * factor;
    }
    return values;
  }

  /** In place, by Fisher and Yates. */
  shuffle<Items extends Int32Array>(items: Items): Items {
    for (let i = items.length - 1; i > 0; i--) {
      const j = this.integer(i + 1), item = items[j];
      items[j] = items[i];
      items[i] = item;
    }
    return items;
  }

  /** An index, with chance in proportion to its weight. */
  categorical(weights: readonly number[] | Float64Array): number {
    let rest = 0;
    for (const weight of weights) rest += weight;
    rest *= this.uniform();
    for (let i = 0; i < weights.length - 1; i++) if ((rest -= weights[i]) < 0) return i;
    return weights.length - 1;
  }
}
