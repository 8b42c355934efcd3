export { backboneAngles } from "./backbone.ts";
export { inNanometres } from "./chart.ts";
export { defineMolecule } from "./define.ts";
export { moleculeOf } from "./molecule.ts";
export { openMolecule } from "./open.ts";
export { moleculeSchema } from "./schema.ts";
