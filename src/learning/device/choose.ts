/** Picks a device for some work, and starts again in WebAssembly if a GPU fails. */
import type { Warning } from "../../warning.ts";
import { type Device, type DeviceChoice, DeviceLost, type DeviceName } from "./device.ts";
import { chooseAdapter, Gpu, type GpuHost, lostWarning } from "./gpu.ts";
import { WasmDevice, type WasmHost } from "./wasm_device.ts";
import { WebGpuDevice } from "./webgpu_device.ts";

export type DeviceHost = WasmHost & GpuHost;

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
