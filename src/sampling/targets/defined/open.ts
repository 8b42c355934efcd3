/** Makes a target of a stored definition. It needs no table reader, and so serving may import it. */
import { InputError, quote } from "../../../input_error.ts";
import type { SamplingModules } from "../../modules.ts";
import { openMolecule } from "../molecule/open.ts";
import type { Target } from "../target.ts";
import { openChoice } from "./choice/open.ts";
import { openFormula } from "./formula/open.ts";
import { openMixture } from "./mixture.ts";
import { openParticles } from "./particles.ts";
import { openRegression } from "./regression/open.ts";
import { LINKS } from "./schema.ts";
import { arrayOf, FORMAT_VERSION, type Opened, sound, type StoredTarget } from "./stored.ts";

export type { StoredTarget };

function openKind(modules: SamplingModules, stored: StoredTarget): Opened {
  const { kind } = stored.definition;
  if (kind === "formula") return openFormula(modules.energy, stored);
  if (kind === "mixture") return openMixture(modules.energy, stored);
  if (kind === "particles") return openParticles(modules.energy, stored);
  if (kind === "choice") return openChoice(modules, stored);
  sound(LINKS.some((link) => link === kind), "kind");
  return openRegression(modules.energy, stored);
}

export function openTarget(modules: SamplingModules, stored: StoredTarget): Target {
  sound(typeof stored.definition?.kind === "string", "definition");
  const { kind, formatVersion = FORMAT_VERSION, spread } = stored.definition;
  if (formatVersion !== FORMAT_VERSION) {
    throw new InputError(
      `The target has format version ${quote(formatVersion)}, which needs a newer Probity.`,
    );
  }
  if (kind === "molecule") return openMolecule(modules, stored);
  sound(typeof spread === "number" && spread > 0, "spread");
  const opened = openKind(modules, stored);
  return { ...opened, name: kind, spread, start: arrayOf(stored, "start", opened.size).slice() };
}
