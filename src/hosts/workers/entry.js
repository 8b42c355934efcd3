// Workers may not compile WebAssembly from bytes; it imports a .wasm file as a compiled module, and
// other files as buffers. Deno reads these imports differently, so this file alone is not typed.
import choice from "../../../kernels/wasm/choice.wasm";
import energy from "../../../kernels/wasm/energy.wasm";
import flow from "../../../kernels/wasm/flow.wasm";
import layers from "../../../kernels/wasm/layers.wasm";
import molecule from "../../../kernels/wasm/molecule.wasm";
import dw4FalconCard from "../../../models/dw4-falcon/card.json" with { type: "json" };
import dw4Falcon from "../../../models/dw4-falcon/model.safetensors";
import funnel10FalconCard from "../../../models/funnel10-falcon/card.json" with { type: "json" };
import funnel10Falcon from "../../../models/funnel10-falcon/model.safetensors";
import funnel10OsdsCard from "../../../models/funnel10-osds/card.json" with { type: "json" };
import funnel10Osds from "../../../models/funnel10-osds/model.safetensors";
import gmm25FalconCard from "../../../models/gmm25-falcon/card.json" with { type: "json" };
import gmm25Falcon from "../../../models/gmm25-falcon/model.safetensors";
import gmm25OsdsCard from "../../../models/gmm25-osds/card.json" with { type: "json" };
import gmm25Osds from "../../../models/gmm25-osds/model.safetensors";
import gmm40FalconCard from "../../../models/gmm40-falcon/card.json" with { type: "json" };
import gmm40Falcon from "../../../models/gmm40-falcon/model.safetensors";
import gmm40OsdsCard from "../../../models/gmm40-osds/card.json" with { type: "json" };
import gmm40Osds from "../../../models/gmm40-osds/model.safetensors";
import gumbelEmulatorCard from "../../../models/gumbel-emulator/card.json" with { type: "json" };
import gumbelEmulator from "../../../models/gumbel-emulator/model.safetensors";
import manywell32FalconCard from "../../../models/manywell32-falcon/card.json" with {
  type: "json",
};
import manywell32Falcon from "../../../models/manywell32-falcon/model.safetensors";
import manywell5FalconCard from "../../../models/manywell5-falcon/card.json" with { type: "json" };
import manywell5Falcon from "../../../models/manywell5-falcon/model.safetensors";
import manywell5OsdsCard from "../../../models/manywell5-osds/card.json" with { type: "json" };
import manywell5Osds from "../../../models/manywell5-osds/model.safetensors";
import probitEmulatorCard from "../../../models/probit-emulator/card.json" with { type: "json" };
import probitEmulator from "../../../models/probit-emulator/model.safetensors";
import { workersApp } from "./app.ts";

export default workersApp({ choice, energy, flow, layers, molecule }, [
  ["dw4-falcon", dw4FalconCard, dw4Falcon],
  ["funnel10-falcon", funnel10FalconCard, funnel10Falcon],
  ["funnel10-osds", funnel10OsdsCard, funnel10Osds],
  ["gmm25-falcon", gmm25FalconCard, gmm25Falcon],
  ["gmm25-osds", gmm25OsdsCard, gmm25Osds],
  ["gmm40-falcon", gmm40FalconCard, gmm40Falcon],
  ["gmm40-osds", gmm40OsdsCard, gmm40Osds],
  ["gumbel-emulator", gumbelEmulatorCard, gumbelEmulator],
  ["manywell32-falcon", manywell32FalconCard, manywell32Falcon],
  ["manywell5-falcon", manywell5FalconCard, manywell5Falcon],
  ["manywell5-osds", manywell5OsdsCard, manywell5Osds],
  ["probit-emulator", probitEmulatorCard, probitEmulator],
]);
