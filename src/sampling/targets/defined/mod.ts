/** Targets that users define. Serving imports only open.ts, which needs no table reader. */
import { InputError } from "../../../input_error.ts";
import type { ModelStore } from "../../../model_store.ts";
import { Random } from "../../../numeric/random.ts";
import type { SamplingModules } from "../../modules.ts";
import { defineMolecule } from "../molecule/mod.ts";
import { checkTarget } from "./check/check_target.ts";
import { defineChoice } from "./choice/define.ts";
import { defineFormula } from "./formula/define.ts";
import { openFormula } from "./formula/open.ts";
import { defineMixture } from "./mixture.ts";
import { defineParticles, openParticles } from "./particles.ts";
import { defineRegression } from "./regression/define.ts";
import type { TargetRequest } from "./schema.ts";
import { type Defined, type Draft, type Opened, placed } from "./stored.ts";
import { tableOf } from "./table.ts";

export type { StoredTarget } from "./stored.ts";

export interface TargetFiles {
  data?: Uint8Array;
  prmtop?: Uint8Array;
  coordinates?: Uint8Array;
}

export interface TargetHost {
  modules: SamplingModules;
  /** Has the probit emulator, for choices among more than four. Without it they are solved by EP. */
  models?: ModelStore;
}

/** For the kinds whose energy is the user's own text. The others are proper by construction. */
function checked({ stored, warnings, start }: Draft, opened: Opened): Defined {
  const { chart, size } = opened,
    usual = new Float64Array(size),
    user = chart?.toUser(usual) ?? usual;
  const wished = user.map((x, i) => Number.isNaN(start?.[i] ?? NaN) ? x : start![i]);
  const first = (chart?.fromUser(wished) ?? wished).map((x) => x || 0);
  const target = { ...opened, name: stored.definition.kind, spread: 1, start: first };
  const found = checkTarget(target, new Random(1));
  return {
    stored: placed(stored, found.start, found.spread),
    warnings: [...warnings, ...found.warnings],
  };
}

function refuseUnused(kind: string, files: TargetFiles): void {
  const used = kind === "molecule"
    ? ["prmtop", "coordinates"]
    : ["mixture", "particles"].includes(kind)
    ? []
    : ["data"];
  const unused = (["data", "prmtop", "coordinates"] as const).find((name) =>
    files[name] && !used.includes(name)
  );
  if (unused) throw new InputError(`A ${kind} target has no use for \`${unused}\`. Leave it out.`);
}

/** `request` has passed `targetSchema`. */
export async function defineTarget(
  request: TargetRequest,
  files: TargetFiles,
  host: TargetHost,
): Promise<Defined> {
  const { modules } = host, { prmtop, coordinates } = files;
  refuseUnused(request.kind, files);
  if (request.kind === "molecule") {
    if (!prmtop) throw new InputError("A molecule needs `prmtop`, its Amber topology file.");
    return defineMolecule(modules, request, { prmtop, coordinates });
  }
  if (request.kind === "mixture") return defineMixture(modules.energy, request);
  if (request.kind === "particles") {
    const draft = defineParticles(request);
    return checked(draft, openParticles(modules.energy, draft.stored));
  }
  const table = await tableOf(request, files.data);
  if (request.kind === "formula") {
    const draft = defineFormula(request, table);
    return checked(draft, openFormula(modules.energy, draft.stored));
  }
  if (!table) {
    throw new InputError(
      `A ${request.kind} target needs \`data\`, a table with a row for each case.`,
    );
  }
  if (request.kind === "choice") return defineChoice(host, request, table);
  return defineRegression(modules.energy, request, table);
}
