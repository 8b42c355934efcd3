// Workers may not compile WebAssembly from bytes; it imports a .wasm file as a compiled module, and
// other files as buffers. Deno reads these imports differently, so this file alone is not typed.
import module from "../../../kernels/wasm/choice.wasm";
import gumbel from "../../../models/gumbel-emulator/model.safetensors";
import normal from "../../../models/probit-emulator/model.safetensors";
import { workersApp } from "./app.ts";

export default workersApp(module, { gumbel, normal });
