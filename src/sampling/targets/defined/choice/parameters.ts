/**
 * A probit's parameters, as functions of coordinates whose priors are independent normals. Each
 * parameter depends only on its own coordinate and earlier ones, so the Jacobian is triangular.
 */
import { z } from "zod";
import { STRUCTURES } from "../../../../choice/estimation/options.ts";
import { MAX_ALTERNATIVES } from "../../../../choice/request.ts";
import { cholesky, packLower, tabulate, triangle } from "../../../../numeric/linear_algebra.ts";
import type { Graph, Node } from "../../graph/graph.ts";
import { MOST_COORDINATES } from "../schema.ts";

const positive = z.number().positive();

export const definitionSchema = z.object({
  alternatives: z.array(z.string()).min(2).max(MAX_ALTERNATIVES),
  base: z.string(),
  coefficients: z.array(z.object({
    name: z.string(),
    /** The one whose utility it enters, from 0; or -1 for all. */
    alternative: z.int().min(-1),
    /** Of its regressor within cases, in units of the first difference's deviation. */
    spread: positive,
    priorMean: z.number(),
    priorSd: positive,
    random: z.boolean(),
  })).min(1).max(MOST_COORDINATES),
  covariance: z.enum(STRUCTURES),
  factors: z.int().min(1).max(20),
  firstVariance: positive,
  covariancePriorScale: positive,
  method: z.enum(["exact", "ep", "emulator"]),
});

export type ChoiceDefinition = z.infer<typeof definitionSchema>;

/** Takes the graph's inputs in turn, as the sampler's coordinates or else as the user's parameters. */
export class Parameters {
  readonly names: string[] = [];
  readonly coordinates: Node[] = [];
  readonly reported: Node[] = [];
  /** Of each parameter's derivative in its coordinate. */
  readonly logRates: Node[] = [];
  readonly priors: { mean: number; sd: number }[] = [];
  /** In the order of a `UtilityModel`. */
  readonly natural: Node[];

  constructor(readonly g: Graph, readonly definition: ChoiceDefinition, readonly fromUser = false) {
    const { coefficients, covariancePriorScale } = definition;
    const means = coefficients.map(({ name, spread, priorMean, priorSd }) =>
      this.#linear(name, g.zero, g.constant(1 / spread), priorMean * spread, priorSd * spread).value
    );
    const errors = this.#errors();
    const variances = coefficients.filter(({ random }) => random).map(({ name, spread }) =>
      g.square(this.#positive(`sd(${name})`, g.zero, 0.5 / spread, 2 * covariancePriorScale).value)
    );
    const random = variances.flatMap((variance, a) => [...Array<Node>(a).fill(g.zero), variance]);
    this.natural = [...means, ...errors, ...random];
  }

  #next(
    name: string,
    prior: { mean: number; sd: number },
    toUser: (u: Node) => Node,
    fromUser: (value: Node) => Node,
    logRate: (u: Node) => Node,
  ): { u: Node; value: Node } {
    const input = this.g.inputs[this.names.push(name) - 1];
    const u = this.fromUser ? fromUser(input) : input, value = this.fromUser ? input : toUser(u);
    this.coordinates.push(u);
    this.reported.push(value);
    this.logRates.push(logRate(u));
    this.priors.push(prior);
    return { u, value };
  }

  /** offset + rate u. */
  #linear(name: string, offset: Node, rate: Node, mean: number, sd: number) {
    const { g } = this;
    return this.#next(
      name,
      { mean, sd },
      (u) => g.add(offset, g.multiply(rate, u)),
      (value) => g.divide(g.subtract(value, offset), rate),
      () => g.log(rate),
    );
  }

  /** offset + median exp(u). */
  #positive(name: string, offset: Node, median: number, sd: number) {
    const { g } = this;
    return this.#next(
      name,
      { mean: 0, sd },
      (u) => g.add(offset, g.times(median, g.exp(u))),
      (value) => g.log(g.times(1 / median, g.subtract(value, offset))),
      (u) => g.plus(Math.log(median), u),
    );
  }

  /** The lower triangle of the covariance of the errors' differences from the base. */
  #errors(): Node[] {
    const { g } = this, { alternatives, base, covariance, firstVariance } = this.definition;
    const others = alternatives.filter((name) => name !== base), d = others.length;
    const independent = tabulate(d, d, (i, j) => firstVariance / (i === j ? 1 : 2));
    if (d === 1 || covariance === "independent") {
      return packLower(independent).map((x) => g.constant(x));
    }
    if (covariance === "full") return this.#full(others, cholesky(independent));
    return covariance === "diagonal" ? this.#diagonal(others) : this.#factor(others);
  }

  /** By its Cholesky factor, whose entries' priors are centred on those of independent errors. */
  #full(others: string[], centre: number[][]): Node[] {
    const { g } = this, { firstVariance, covariancePriorScale: sd } = this.definition;
    const factor = [[g.constant(centre[0][0])]], entries = [g.constant(firstVariance)];
    for (let i = 1; i < others.length; i++) {
      const row: Node[] = [];
      for (let j = 0; j < i; j++) {
        const name = `cov(${others[j]},${others[i]})`, rate = g.times(centre[0][0], factor[j][j]);
        const { u, value } = this.#linear(
          name,
          g.dot(row, factor[j]),
          rate,
          centre[i][j] / centre[0][0],
          sd,
        );
        row.push(g.times(centre[0][0], u));
        entries.push(value);
      }
      const { u, value } = this.#positive(
        `var(${others[i]})`,
        g.dot(row, row),
        centre[i][i] ** 2,
        2 * sd,
      );
      factor.push([...row, g.times(centre[i][i], g.exp(g.times(0.5, u)))]);
      entries.push(value);
    }
    return entries;
  }

  #diagonal(others: string[]): Node[] {
    const { g } = this, { base, firstVariance: scale, covariancePriorScale: sd } = this.definition;
    const { value: common } = this.#next(
      `var(${base})`,
      { mean: 0, sd: 2 * sd },
      (u) => g.times(scale, g.apply("logistic", u)),
      (value) => g.subtract(g.log(value), g.log(g.subtract(g.constant(scale), value))),
      (u) => g.plus(Math.log(scale), g.subtract(u, g.times(2, g.apply("softplus", u)))),
    );
    return others.flatMap((name, i) =>
      i === 0 ? [g.constant(scale)] : [
        ...Array<Node>(i).fill(common),
        g.add(common, this.#positive(`var(${name})`, g.zero, scale / 2, 2 * sd).value),
      ]
    );
  }

  /** The anchored form of a fit. Each later factor's first loading is positive, which fixes its sign. */
  #factor(others: string[]): Node[] {
    const { g } = this,
      { factors, firstVariance: scale, covariancePriorScale: sd } = this.definition;
    const deviation = Math.sqrt(scale), unit = g.constant(deviation);
    const loadings = others.map((_, i) => i === 0 ? [unit] : []);
    for (let f = 0; f < factors; f++) {
      for (let i = Math.max(1, f); i < others.length; i++) {
        const name = `loading${factors > 1 ? f + 1 : ""}(${others[i]})`;
        const { value } = i === f
          ? this.#positive(name, g.zero, 0.3 * deviation, 2 * sd)
          : this.#linear(name, g.zero, unit, f === 0 ? 0.5 : 0, sd);
        loadings[i].push(value);
      }
    }
    return loadings.flatMap((own, i) => {
      const unique = i === 0
        ? g.zero
        : this.#positive(`uniqueness(${others[i]})`, g.zero, 0.75 * scale, 2 * sd).value;
      return [
        ...loadings.slice(0, i).map((other) => g.dot(other, own)),
        g.add(g.dot(own, own), unique),
      ];
    });
  }
}

/** The count of the errors' parameters. */
export function errorParameters({ alternatives, covariance, factors }: ChoiceDefinition): number {
  const d = alternatives.length - 1, used = Math.min(factors, d);
  if (d === 1 || covariance === "independent") return 0;
  if (covariance === "factor") return used * d - triangle(used - 1) + d - 2;
  return covariance === "full" ? triangle(d) - 1 : d;
}

export function parameterCount(definition: ChoiceDefinition): number {
  const { coefficients } = definition;
  return coefficients.length + errorParameters(definition) +
    coefficients.filter(({ random }) => random).length;
}
