/** Finding a GPU, and running compute shaders on it. */
import { InputError } from "../../input_error.ts";
import type { Warning } from "../../warning.ts";
import { type DeviceChoice, DeviceLost } from "./device.ts";

export interface GpuHost {
  /** Absent where the runtime has no WebGPU. */
  gpu?: GPU;
  /** The text of kernels/webgpu/NAME.wgsl. */
  shader(name: string): string;
}

/** Every shader has workgroups of this size, and numbers its threads as common.wgsl does. */
export const WORKGROUP = 64;
const GRID_WIDTH = 32768;

/** Mesa's and Google's software renderers do not always own up to it. */
function isSoftware({ info }: GPUAdapter): boolean {
  return info.isFallbackAdapter ||
    /llvmpipe|lavapipe|swiftshader|basic render/i.test(info.description);
}

/** Undefined means WebAssembly. */
export async function chooseAdapter(
  host: GpuHost | undefined,
  choice: DeviceChoice,
): Promise<GPUAdapter | undefined> {
  if (choice === "wasm") return;
  const adapter = await host?.gpu?.requestAdapter({ powerPreference: "high-performance" }).catch(
    () => null,
  );
  if (choice === "auto") return adapter && !isSoftware(adapter) ? adapter : undefined;
  if (adapter) return adapter;
  throw new InputError(
    "`device` is webgpu, but this machine has no WebGPU adapter. Use auto or wasm.",
  );
}

export function lostWarning({ message }: DeviceLost): Warning {
  return {
    code: "device_lost",
    message: `The GPU failed, so the work was done in WebAssembly. ${message}`,
  };
}

/** An open device. Any error on it, then or later, surfaces as `DeviceLost` at the next `read`. */
export class Gpu implements Disposable {
  readonly #device: GPUDevice;
  readonly #host: GpuHost;
  readonly #pipelines = new Map<string, GPUComputePipeline>();
  #failure?: string;

  static async open(adapter: GPUAdapter, host: GpuHost): Promise<Gpu> {
    const { maxBufferSize, maxStorageBufferBindingSize } = adapter.limits;
    try {
      const requiredLimits = { maxBufferSize, maxStorageBufferBindingSize };
      return new Gpu(await adapter.requestDevice({ requiredLimits }), host);
    } catch (error) {
      throw new DeviceLost((error as Error).message);
    }
  }

  private constructor(device: GPUDevice, host: GpuHost) {
    [this.#device, this.#host] = [device, host];
    device.lost.then(({ message }) => this.#failure ??= message || "The device was lost.");
    device.addEventListener("uncapturederror", (event) => {
      this.#failure ??= (event as GPUUncapturedErrorEvent).error.message;
    });
  }

  buffer(bytes: number): GPUBuffer {
    const { maxStorageBufferBindingSize: limit } = this.#device.limits;
    if (bytes > limit) {
      throw new DeviceLost(`An array of ${bytes} bytes is over the GPU's limit of ${limit}.`);
    }
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_SRC | GPUBufferUsage.COPY_DST;
    return this.#device.createBuffer({ size: bytes, usage });
  }

  /** Buffers of exactly their size, which are destroyed together. */
  buffers() {
    const made: GPUBuffer[] = [],
      zeros = (count: number) => made[made.push(this.buffer(4 * count)) - 1];
    const holding = (values: Float32Array | Int32Array) => {
      const buffer = zeros(values.length);
      this.write(buffer, values);
      return buffer;
    };
    return { zeros, holding, [Symbol.dispose]: () => made.forEach((buffer) => buffer.destroy()) };
  }

  write(buffer: GPUBuffer, values: Float32Array | Int32Array): void {
    this.#device.queue.writeBuffer(buffer, 0, values as Float32Array<ArrayBuffer>);
  }

  clear(buffer: GPUBuffer): void {
    this.#submit((encoder) => encoder.clearBuffer(buffer));
  }

  /** `constants` are declared ahead of the shader's own text. The buffers are bound in order. */
  run(
    shader: string,
    buffers: GPUBuffer[],
    threads: number,
    constants: Record<string, number> = {},
  ): void {
    const pipeline = this.#pipeline(shader, constants), groups = Math.ceil(threads / WORKGROUP);
    const entries = buffers.map((buffer, binding) => ({ binding, resource: { buffer } }));
    const bindings = this.#device.createBindGroup({
      layout: pipeline.getBindGroupLayout(0),
      entries,
    });
    this.#submit((encoder) => {
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, bindings);
      pass.dispatchWorkgroups(Math.min(groups, GRID_WIDTH), Math.ceil(groups / GRID_WIDTH));
      pass.end();
    });
  }

  async read(buffer: GPUBuffer, count: number): Promise<Float32Array> {
    const usage = GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST;
    const staging = this.#device.createBuffer({ size: Math.max(4, 4 * count), usage });
    try {
      this.#submit((encoder) => encoder.copyBufferToBuffer(buffer, 0, staging, 0, 4 * count));
      await staging.mapAsync(GPUMapMode.READ);
      if (this.#failure === undefined) {
        return new Float32Array(staging.getMappedRange()).slice(0, count);
      }
    } catch (error) {
      this.#failure ??= (error as Error).message;
    } finally {
      staging.destroy();
    }
    throw new DeviceLost(this.#failure);
  }

  [Symbol.dispose](): void {
    this.#device.destroy();
  }

  #submit(record: (encoder: GPUCommandEncoder) => void): void {
    const encoder = this.#device.createCommandEncoder();
    record(encoder);
    this.#device.queue.submit([encoder.finish()]);
  }

  #pipeline(shader: string, constants: Record<string, number>): GPUComputePipeline {
    const head = Object.entries(constants).map(([name, value]) => `const ${name} = ${value}u;\n`)
      .join("");
    let pipeline = this.#pipelines.get(head + shader);
    if (!pipeline) {
      const module = this.#device.createShaderModule({
        code: head + this.#host.shader("common") + this.#host.shader(shader),
      });
      pipeline = this.#device.createComputePipeline({ layout: "auto", compute: { module } });
      this.#pipelines.set(head + shader, pipeline);
    }
    return pipeline;
  }
}
