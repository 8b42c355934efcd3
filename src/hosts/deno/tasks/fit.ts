import type { TaskOf } from "../../../../routes/jobs/tasks.ts";
import { loadTable } from "../../../../routes/table_schemas.ts";
import { parseFormula } from "../../../choice/estimation/formula.ts";
import { fit as fitTable } from "../../../choice/estimation/mod.ts";
import { jsonPieces } from "../../../formats/write_json.ts";
import { denoServices } from "../services.ts";
import { bytesIn, LARGEST_INPUT_BYTES, type Prepared, type Setting } from "./setting.ts";

export function fit({ data, file, ...spec }: TaskOf<"fit">, setting: Setting): Prepared {
  parseFormula(spec.formula);
  return async () => {
    using services = denoServices({ threads: setting.threads });
    setting.report({ stage: "reading", done: 0 });
    const table = await loadTable(bytesIn(setting, "data") ?? data, file, {
      bodyBytes: LARGEST_INPUT_BYTES,
    });
    return {
      result: JSON.parse(
        [...jsonPieces(await fitTable(services.choice, table, spec, { report: setting.report }))]
          .join(""),
      ),
    };
  };
}
