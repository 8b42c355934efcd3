/** The probit log-likelihood of a sample, through the same function that the route calls. */
import { compensatedSum } from "../../../numeric/compensated_sum.ts";
import { Tensor } from "../../../numeric/tensor.ts";
import type { ChoiceEngine } from "../../engine.ts";
import { logLikelihood } from "../../log_likelihood.ts";
import { planRequest } from "../../plan.ts";
import type { ChoiceRequest, LikelihoodRequest, Method } from "../../request.ts";
import { BlockTrust } from "../block_trust.ts";
import { blockSize, inBlocks } from "../blocks.ts";
import type { Sample } from "../data/sample.ts";
import type { UtilityModel } from "../utility_model.ts";
import type { NaturalLikelihood } from "./likelihood.ts";
import { Inequalities } from "./inequalities.ts";

export type Solving = Pick<ChoiceRequest, "method" | "draws" | "seed" | "reorder" | "errors">;

/** With GHK, each of at least this many blocks has its own draws, so that their errors cancel. */
const GHK_BLOCKS = 32;

export class Probit {
  /** Of the latest evaluation. */
  trust = new BlockTrust().read();
  readonly #chosen: Uint8Array;
  readonly #size: number;
  readonly #inequalities?: Inequalities;

  constructor(
    readonly engine: ChoiceEngine,
    readonly model: UtilityModel,
    readonly sample: Sample,
    readonly solving: Solving,
    readonly signal?: AbortSignal,
  ) {
    const { K } = model, { cases, rows } = sample.grid;
    this.#chosen = new Uint8Array(cases);
    if (sample.ranked || (solving.method === "ghk" && !solving.reorder)) {
      this.#inequalities = Inequalities.of(sample);
    } else {
      sample.marks.forEach((mark, cell) => {
        if (mark > 0 && rows[cell] >= 0) this.#chosen[Math.floor(cell / K)] = cell % K;
      });
    }
    this.#size = Math.min(
      blockSize(K * K),
      solving.method === "ghk" ? Math.ceil(cases / GHK_BLOCKS) : cases,
    );
  }

  /** The same likelihood by GHK, with draws that this one does not use. */
  byGhk(draws: number, reorder: boolean): Probit {
    const { errors, seed = 0 } = this.solving;
    return new Probit(this.engine, this.model, this.sample, {
      errors,
      method: "ghk",
      reorder,
      draws,
      seed: seed + 1,
    }, this.signal);
  }

  /**
   * For GHK: puts first the inequalities that bind most at these parameters. That order makes it
   * far more accurate nearby, and holding it keeps the likelihood smooth.
   */
  async holdOrderAt(natural: number[]): Promise<void> {
    if (this.solving.method !== "ghk") return;
    const { K } = this.model;
    await inBlocks(this.sample.grid.cases, this.#size, async (from, to) => {
      const { request, recast } = this.#block(natural, from, to, false);
      const { gradient } = await logLikelihood(this.engine, {
        ...request,
        errors: undefined,
        method: "ep",
      }, this.signal);
      recast!.sort((rival) =>
        gradient!.utilities.data[rival] * Math.sqrt(request.covariance.data[rival * K + rival % K])
      );
    });
  }

  /** The method and work of one evaluation. It also refuses options that cannot be served. */
  plan(natural: number[]): { method: Method; work: number } {
    const { cases, rows } = this.sample.grid, { K } = this.model;
    let fullest = 0;
    for (let index = 0, most = 0; index < cases && most < K; index++) {
      const count = rows.subarray(index * K, (index + 1) * K).filter((row) => row >= 0).length;
      if (count > most) [fullest, most] = [index, count];
    }
    const { method, rowWork } = planRequest(
      this.#block(natural, fullest, fullest + 1, true).request,
      true,
      this.engine.limits,
    );
    return { method, work: rowWork * cases };
  }

  readonly likelihood: NaturalLikelihood = async (natural, sink) => {
    const { model, sample: { weights, grid } } = this,
      { K } = model,
      terms = new Float64Array(grid.cases);
    const gradient = new Float64Array(model.size),
      score = gradient.slice(),
      trust = new BlockTrust();
    const compute = async (from: number, to: number) => {
      const { request, recast } = this.#block(natural, from, to, sink !== undefined);
      return { recast, reply: await logLikelihood(this.engine, request, this.signal) };
    };
    await inBlocks(grid.cases, this.#size, compute, ({ reply, recast }, from, to) => {
      const raw = [reply.gradient!.utilities.data, reply.gradient!.covariance.data] as [
        Float64Array,
        Float64Array,
      ];
      const [utilities, covariance] = recast?.pullBack(...raw) ?? raw,
        summed = reply.gradient!.covariance.shape.length === 2;
      terms.set(reply.contributions.data, from);
      trust.add(reply, to - from);
      if (summed) model.pullCovariance(from, covariance, 0, 1, gradient);
      for (let index = from; index < to; index++) {
        const out = sink ? score.fill(0) : gradient, scale = sink ? 1 / weights[index] : 1;
        if (weights[index] === 0) continue;
        model.pullUtilities(index, utilities, (index - from) * K, scale, out);
        if (!summed) model.pullCovariance(index, covariance, (index - from) * K * K, scale, out);
        if (!sink) continue;
        for (let i = 0; i < score.length; i++) gradient[i] += weights[index] * score[i];
        sink(index, score);
      }
    });
    this.trust = trust.read();
    return { value: compensatedSum(terms), gradient };
  };

  #block(
    natural: number[],
    from: number,
    to: number,
    rowGradients: boolean,
  ): { request: LikelihoodRequest; recast?: Inequalities } {
    const { sample, solving } = this, cases = this.model.cases(natural, from, to);
    const recast = this.#inequalities?.slice(from, to);
    const request = {
      ...recast?.asChoices(cases) ?? cases,
      ...solving,
      seed: solving.method === "ghk"
        ? (solving.seed ?? 0) * 2 ** 20 + Math.floor(from / this.#size)
        : solving.seed,
      chosen: new Tensor([to - from], this.#chosen.subarray(from, to)),
      weights: new Tensor([to - from], sample.weights.subarray(from, to)),
      rowGradients,
    };
    return { request, recast };
  }
}
