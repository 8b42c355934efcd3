export { backboneAngles } from "./backbone.ts";
export { inNanometres } from "./chart.ts";
export { defineMolecule } from "./define.ts";
export { moleculeOf, type StoredMolecule } from "./molecule.ts";
export { openMolecule } from "./open.ts";
export { type MoleculeRequest, moleculeSchema } from "./schema.ts";
