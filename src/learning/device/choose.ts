/** Picks a device for some work, and starts again in WebAssembly if a GPU fails. */
import { InputError } from "../../input_error.ts";
import type { Warning } from "../../warning.ts";
import { type Device, type DeviceChoice, DeviceLost, type DeviceName } from "./device.ts";
import { findAdapter, Gpu, type GpuHost, isSoftware } from "./gpu.ts";
import { WasmDevice, type WasmHost } from "./wasm_device.ts";
import { WebGpuDevice } from "./webgpu_device.ts";

export type DeviceHost = WasmHost & GpuHost;

/** Undefined means WebAssembly. */
export async function chooseAdapter(
  host: GpuHost | undefined,
  choice: DeviceChoice,
): Promise<GPUAdapter | undefined> {
  if (choice === "wasm") return;
  const adapter = host && await findAdapter(host);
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

export async function onDevice<Reply extends { warnings: Warning[] }>(
  host: DeviceHost,
  choice: DeviceChoice,
  work: (device: Device) => Promise<Reply>,
): Promise<Reply & { device: DeviceName }> {
  const adapter = await chooseAdapter(host, choice), warnings: Warning[] = [];
  if (adapter) {
    try {
      using device = new WebGpuDevice(await Gpu.open(adapter, host));
      return { ...await work(device), device: device.name };
    } catch (error) {
      if (!(error instanceof DeviceLost)) throw error;
      warnings.push(lostWarning(error));
    }
  }
  using device = new WasmDevice(host);
  const reply = await work(device);
  return { ...reply, device: device.name, warnings: [...reply.warnings, ...warnings] };
}
