/** A GPU that stateless requests share. It is opened when first needed, and again if it is lost. */
import type { Warning } from "../../warning.ts";
import { type DeviceChoice, DeviceLost, type DeviceName } from "./device.ts";
import { chooseAdapter, Gpu, type GpuHost, lostWarning } from "./gpu.ts";

/** In nanoseconds of one core: less work than this is done before a GPU would have it. */
const LEAST_WORK = 2e8;

export interface Placement {
  device: DeviceName;
  warnings: Warning[];
}

export interface Offer {
  choice?: DeviceChoice;
  work: number;
  /** What the request has that the shaders do not do. */
  obstacle?: string;
}

export class Accelerator implements Disposable {
  readonly #host?: GpuHost;
  readonly #opened = new Map<DeviceChoice, Promise<Gpu | undefined>>();

  constructor(host?: GpuHost) {
    this.#host = host;
  }

  /** Does `work` if the offer suits a GPU. Unless the answer is webgpu, the caller must do the rest. */
  async attempt(
    { choice = "auto", work: amount, obstacle }: Offer,
    work: (gpu: Gpu) => Promise<void>,
  ): Promise<Placement> {
    if (choice === "webgpu" && obstacle) {
      return {
        device: "wasm",
        warnings: [{
          code: "unused_field",
          message: `\`device\` is webgpu, but ${obstacle} runs only in WebAssembly.`,
        }],
      };
    }
    if (choice === "wasm" || obstacle || (choice === "auto" && amount < LEAST_WORK)) {
      return { device: "wasm", warnings: [] };
    }
    const opening = this.#opened.get(choice) ??
      chooseAdapter(this.#host, choice).then((adapter) =>
        adapter && Gpu.open(adapter, this.#host!)
      );
    this.#opened.set(choice, opening);
    try {
      const gpu = await opening;
      if (gpu) await work(gpu);
      return { device: gpu ? "webgpu" : "wasm", warnings: [] };
    } catch (error) {
      if (!(error instanceof DeviceLost)) throw error;
      if (this.#opened.get(choice) === opening) this.#close(choice);
      return { device: "wasm", warnings: [lostWarning(error)] };
    }
  }

  [Symbol.dispose](): void {
    for (const choice of [...this.#opened.keys()]) this.#close(choice);
  }

  #close(choice: DeviceChoice): void {
    this.#opened.get(choice)!.then((gpu) => gpu?.[Symbol.dispose](), () => {});
    this.#opened.delete(choice);
  }
}
