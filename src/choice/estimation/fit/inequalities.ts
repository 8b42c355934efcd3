/**
 * An outcome is a set of inequalities between utilities: each ranked alternative beats the next,
 * and the last beats every unranked one. It can be recast as the choice of an outside option, with
 * no error, over one rival for each inequality, whose utility is the loser's less the winner's.
 * That is how rankings are computed, and how GHK is given a fixed order.
 */
import { Tensor, zeros } from "../../../numeric/tensor.ts";
import { preferenceOf, type Sample } from "../data/sample.ts";
import type { Cases } from "../utility_model.ts";

export class Inequalities {
  readonly #K: number;
  /** By case and rival. Rival 0 is the outside option, and unused rivals have -1. */
  readonly #winners: Int8Array;
  readonly #losers: Int8Array;

  private constructor(K: number, winners: Int8Array, losers: Int8Array) {
    this.#K = K;
    this.#winners = winners;
    this.#losers = losers;
  }

  static of(sample: Sample): Inequalities {
    const { alternatives: { length: K }, cases } = sample.grid, order = new Int32Array(K);
    const winners = new Int8Array(cases * K).fill(-1), losers = winners.slice();
    for (let index = 0; index < cases; index++) {
      const { count, marked } = preferenceOf(sample, index, order);
      for (let place = 1; place < count; place++) {
        winners[index * K + place] = order[Math.min(place, marked) - 1];
        losers[index * K + place] = order[place];
      }
    }
    return new Inequalities(K, winners, losers);
  }

  /** A view of some cases. */
  slice(from: number, to: number): Inequalities {
    const K = this.#K;
    return new Inequalities(
      K,
      this.#winners.subarray(from * K, to * K),
      this.#losers.subarray(from * K, to * K),
    );
  }

  /** Sorts each case's rivals in place, from the least key up. */
  sort(key: (rival: number) => number): void {
    const K = this.#K;
    for (let start = 1; start < this.#winners.length; start += K) {
      const rivals = Array.from({ length: K - 1 }, (_, i) => start + i).filter((rival) =>
        this.#winners[rival] >= 0
      );
      rivals.sort((a, b) => key(a) - key(b));
      for (const side of [this.#winners, this.#losers]) {
        side.set(rivals.map((rival) => side[rival]), start);
      }
    }
  }

  asChoices({ utilities, covariance }: Cases): Cases {
    const K = this.#K, [rows] = utilities.shape, stride = covariance.shape.length === 3 ? K * K : 0;
    const out = { utilities: zeros(rows, K), covariance: zeros(rows, K, K) };
    this.#eachRival(
      (row, rival, winner, loser) => {
        out.utilities.data[rival] = utilities.data[row * K + loser] -
          utilities.data[row * K + winner];
      },
      (row, entry, source, sign) =>
        out.covariance.data[entry] += sign * covariance.data[row * stride + source],
    );
    return {
      ...out,
      available: new Tensor(
        [rows, K],
        Uint8Array.from(this.#winners, (winner, i) => +(winner >= 0 || i % K === 0)),
      ),
    };
  }

  /** From gradients in the recast problems to gradients in the original ones, row by row. */
  pullBack(utilities: Float64Array, covariance: Float64Array): [Float64Array, Float64Array] {
    const K = this.#K,
      utilitiesBar = new Float64Array(utilities.length),
      covarianceBar = new Float64Array(covariance.length);
    this.#eachRival(
      (row, rival, winner, loser) => {
        utilitiesBar[row * K + loser] += utilities[rival];
        utilitiesBar[row * K + winner] -= utilities[rival];
      },
      (row, entry, source, sign) => covarianceBar[row * K * K + source] += sign * covariance[entry],
    );
    return [utilitiesBar, covarianceBar];
  }

  /** Visits each rival, and the four original entries behind each entry of the rivals' covariance. */
  #eachRival(
    onRival: (row: number, rival: number, winner: number, loser: number) => void,
    onEntry: (row: number, entry: number, source: number, sign: number) => void,
  ): void {
    const K = this.#K, winners = this.#winners, losers = this.#losers;
    winners.forEach((winner, rival) => {
      if (winner < 0) return;
      const row = Math.floor(rival / K), loser = losers[rival];
      onRival(row, rival, winner, loser);
      for (let place = 1, other = row * K + 1; place < K && winners[other] >= 0; place++, other++) {
        onEntry(row, rival * K + place, winner * K + winners[other], 1);
        onEntry(row, rival * K + place, loser * K + losers[other], 1);
        onEntry(row, rival * K + place, winner * K + losers[other], -1);
        onEntry(row, rival * K + place, loser * K + winners[other], -1);
      }
    });
  }
}
