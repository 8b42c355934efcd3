/** Commands send their request to the app in this process, so they share its schemas and errors. */
import { createApp } from "../../../routes/app.ts";
import type { Services } from "../../../routes/operation.ts";
import { InputError } from "../../input_error.ts";
import type { Warning } from "../../warning.ts";
import type { Arguments, Flag } from "./command.ts";
import { SERVICE_FLAGS } from "./service_flags.ts";

export const SEND_FLAGS: Record<string, Flag> = {
  json: { help: "Print the route's whole reply" },
  ...SERVICE_FLAGS,
};

/** `-` is standard input. */
export async function readInput(
  path: string,
  { bodyBytes }: Pick<Services, "bodyBytes">,
): Promise<Uint8Array<ArrayBuffer>> {
  if (path === "-") return new Uint8Array(await new Response(Deno.stdin.readable).arrayBuffer());
  try {
    const { size } = await Deno.stat(path);
    if (size > bodyBytes) throw new Error(`it is over the limit of ${bodyBytes} bytes`);
    return await Deno.readFile(path);
  } catch (error) {
    throw new InputError(`Cannot read ${path}: ${(error as Error).message}`);
  }
}

export function flagOf(field: string): string {
  return field.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** Names a request's fields as the flags that set them. */
function withFlags(message: string, args: Arguments): string {
  return message.replace(/`(?:file\.)?(\w+)`/g, (whole, field: string) => {
    const flag = flagOf(field);
    return args.accepts(flag) ? `--${flag}` : whole;
  });
}

export function failWith(problem: { status: number; detail: string }, args: Arguments): never {
  if (args.has("json")) console.log(JSON.stringify(problem));
  throw problem.status < 500
    ? new InputError(withFlags(problem.detail, args))
    : new Error(problem.detail);
}

export function printWarnings(warnings: Warning[], args: Arguments): void {
  for (const { message } of warnings) console.error(`Warning: ${withFlags(message, args)}`);
}

/** Returns the reply, unless it is a refusal. */
export async function send(
  services: Services,
  args: Arguments,
  path: string,
  request?: RequestInit,
): Promise<Response> {
  const reply = await createApp(services).request(path, request && { method: "POST", ...request });
  return reply.ok ? reply : failWith(await reply.json(), args);
}
