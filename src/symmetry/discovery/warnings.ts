/** How far a discovery can be trusted. */
import type { Warning } from "../../warning.ts";
import type { Discovery } from "./discover.ts";
import type { DiscoveryPlan } from "./plan.ts";
import { POOR_FIT } from "./verdict.ts";

const FEW_ROWS = 40, NUMBERS_PER_PARAMETER = 3;
/** An unexplained share of the variance that has room for a break of 15%. */
const SIZEABLE = 0.15 ** 2;

const percent = (share: number) => `${Math.round(100 * share)}%`;

export function warningsOf(
  { groups, implies, rows, fitted }: DiscoveryPlan,
  found: Omit<Discovery, "warnings">,
  /** For each candidate, the break that neighbouring rows show. */
  unlearned: number[],
): Warning[] {
  const warnings: Warning[] = [], { candidates, layers, tolerance } = found;
  const warn = (code: string, message: string) => warnings.push({ code, message });
  const names = (test: (own: typeof candidates[number], i: number) => boolean) =>
    candidates.filter(test).map(({ group }) => group).join(", ");

  const explained = Math.max(found.explained, ...candidates.map((own) => own.explained));
  if (explained < POOR_FIT) {
    warn(
      "poor_fit",
      `The best network explains ${
        percent(Math.max(0, explained))
      } of the held-out variance, so no verdict means much: a break may hide in the rest. Check the order of the columns, or try more rows, \`layers\` or \`width\`.`,
    );
  }
  candidates.forEach(({ group, verdict, explained: own }, i) => {
    if (verdict === "undecided" && unlearned[i] > 0) {
      warn(
        "unlearned_break",
        `What the network for ${group} leaves is not noise: neighbouring rows share it, and rows that the group relates do not. That points to a break of ${
          percent(unlearned[i])
        } or more that was not learned, or to errors that neighbouring rows share. Try a subgroup, or more rows, \`layers\` or \`width\`.`,
      );
    } else if (verdict === "holds" && explained >= POOR_FIT && 1 - own > SIZEABLE) {
      warn(
        "unexplained",
        `${group} holds in what its network learned, but ${
          percent(1 - own)
        } of the held-out variance is unexplained. Unless you expect that much noise, a break of up to ${
          percent(Math.sqrt(1 - own))
        } could hide in it. Try more rows, \`layers\` or \`width\`.`,
      );
    }
  });
  const effective = layers.flatMap(({ paths }) => paths).reduce(
    (sum, own) => sum + own.effective,
    0,
  );
  const { length: numbers } = fitted.outputs.data;
  if (rows.fitted < FEW_ROWS || numbers < NUMBERS_PER_PARAMETER * effective) {
    warn(
      "few_rows",
      `Only ${rows.fitted} rows, with ${numbers} outputs in all, determine ${
        Math.round(effective)
      } effective parameters. The evidence is rough with so few. Fit more rows.`,
    );
  }
  if (rows.fitted < rows.available) {
    warn(
      "subsampled",
      `A random ${rows.fitted} of the ${rows.given} rows were fitted, to save time. \`rows\` sets how many.`,
    );
  }
  const moving = [names((own) => !own.converged), found.converged ? "" : "the relaxed network"];
  if (moving.some(Boolean)) {
    warn(
      "not_converged",
      `The evidence was still rising at the last step for ${
        moving.filter(Boolean).join(" and ")
      }. See whether another \`seed\` gives the same verdicts and shares.`,
    );
  }
  // A far smaller break than the noise is more likely the network's own misfit.
  const slight = names((own) =>
    own.verdict === "holds" && own.breaking > Math.max(own.noise / 3, 0.01)
  );
  if (slight) {
    warn(
      "slightly_broken",
      `The data show a break of ${slight}, but under the tolerance of ${
        percent(tolerance)
      }. Lower \`tolerance\` if that matters.`,
    );
  }
  const open = names((own, i) => own.verdict === "undecided" && unlearned[i] === 0);
  if (open) {
    warn(
      "undecided",
      `For ${open}, the data neither show nor rule out a break of ${
        percent(tolerance)
      }. Fit more rows, or ones that differ more, or raise \`tolerance\`.`,
    );
  }
  groups.forEach(({ name }, i) => {
    const twin = groups.find((_, j) => j < i && implies[i][j] && implies[j][i]);
    if (!twin) return;
    warn(
      "indistinguishable",
      `${twin.name} and ${name} allow this network the same weights, so they share one verdict.`,
    );
  });
  return warnings;
}
