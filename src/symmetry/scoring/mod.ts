/** Equivariant scorers. Fitting is in fit/fit.ts, which a server never loads. */
import { ScoringEngine, type ScoringHost } from "./engine.ts";
import { score, type ScoreRequest, type Scores } from "./score.ts";

export type { Scores };
export type Scoring = (request: ScoreRequest, signal?: AbortSignal) => Promise<Scores>;

export function scoringOn(host: ScoringHost): Scoring {
  const engine = new ScoringEngine(host);
  return (request, signal) => score(engine, request, signal);
}
