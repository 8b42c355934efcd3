/**
 * Compiles the AssemblyScript kernels: all, or those named. With `--check` it writes nothing, and
 * fails if a committed module differs from what its source gives.
 */
import asc from "assemblyscript/asc";
import binaryen from "assemblyscript/binaryen";
import { fileURLToPath } from "node:url";

const SHARED_FLAGS = [
  "-O3",
  "--converge",
  "--noAssert",
  "--runtime=stub",
  "--enable=simd,relaxed-simd",
  "--use=abort=",
  // About v128 in the signatures of functions that only other kernels call.
  "--disableWarning=112",
];

/** Threads share a device's memory, so its module may hold no static data. */
const DEVICE_FLAGS = [
  "--importMemory",
  "--noExportMemory",
  "--sharedMemory",
  "--maximumMemory=65536",
  "--enable=threads",
];

const MODULES = {
  algebra: ["--memoryBase=1024"],
  device: DEVICE_FLAGS,
  layers: DEVICE_FLAGS,
  choice: ["--memoryBase=1024"],
  energy: ["--memoryBase=1024"],
  flow: ["--memoryBase=1024"],
  molecule: ["--memoryBase=1024"],
  // Runs inside the memory of tfjs's own module, so it may hold no static data.
  tensor: ["--importMemory", "--noExportMemory"],
};

/**
 * `deno fmt` deletes AssemblyScript's `@inline` on a function, so the sources carry none and this
 * pass inlines every small function instead. Vector helpers are slow as calls.
 */
function inlineSmallFunctions(bytes: Uint8Array, shared: boolean): Uint8Array {
  const module = binaryen.readBinary(bytes);
  const { SIMD128, RelaxedSIMD, BulkMemory, BulkMemoryOpt, SignExt, NontrappingFPToInt } =
    binaryen.Features;
  module.setFeatures(
    SIMD128 | RelaxedSIMD | BulkMemory | BulkMemoryOpt | SignExt | NontrappingFPToInt |
      binaryen.Features.MutableGlobals | (shared ? binaryen.Features.Atomics : 0),
  );
  // Nothing lives in the first kilobyte, so small constant offsets can fold into loads.
  binaryen.setLowMemoryUnused(true);
  binaryen.setAlwaysInlineMaxSize(160);
  binaryen.setAllowInliningFunctionsWithLoops(true);
  module.optimize();
  const optimized = module.emitBinary();
  module.dispose();
  return optimized;
}

async function compile(name: string, flags: string[]): Promise<Uint8Array> {
  let output: Uint8Array = new Uint8Array();
  const baseDir = fileURLToPath(new URL(".", import.meta.url));
  const { error, stderr } = await asc.main(
    [`${name}/mod.ts`, "--baseDir", baseDir, "--outFile", "out.wasm", ...SHARED_FLAGS, ...flags],
    {
      writeFile(_path: string, contents: string | Uint8Array) {
        if (typeof contents !== "string") output = contents;
      },
    },
  );
  if (error) throw new Error(`${name} does not compile:\n${stderr.toString()}`);
  return inlineSmallFunctions(output, flags.includes("--sharedMemory"));
}

const named = Deno.args.filter((word) => word !== "--check");
for (const [name, flags] of Object.entries(MODULES)) {
  if (named.length > 0 && !named.includes(name)) continue;
  const bytes = await compile(name, flags);
  const file = new URL(`${name}.wasm`, import.meta.url);
  if (!Deno.args.includes("--check")) {
    await Deno.writeFile(file, bytes);
    console.log(`${name}.wasm: ${bytes.length} bytes`);
    continue;
  }
  const committed = await Deno.readFile(file);
  if (committed.length !== bytes.length || committed.some((byte, i) => byte !== bytes[i])) {
    console.error(`${name}.wasm does not match its source. Run \`deno task build\`.`);
    Deno.exit(1);
  }
  console.log(`${name}.wasm matches its source`);
}
