/** Reads and checks all that a training run is given, before any of its work. */
import { concatenate } from "../../formats/concatenate.ts";
import { readPoints } from "../../formats/read_arrays.ts";
import { sha256 } from "../../formats/sha256.ts";
import { bytesOf } from "../../formats/stored_file.ts";
import { InputError } from "../../input_error.ts";
import { frameOf } from "../frame.ts";
import { targetOf } from "../model.ts";
import { defineTarget, type TargetFiles, type TargetHost } from "../targets/defined/mod.ts";
import type { TargetRequest } from "../targets/defined/schema.ts";
import { givenSamples } from "./examples.ts";
import { asFlags, type SamplerOptions, samplerSettings } from "./settings.ts";

export interface TrainingOrder {
  /** A benchmark's name, or a definition. */
  target: string | TargetRequest;
  /** A benchmark has no table, so its `data` are `samples` too. */
  files?: TargetFiles & { samples?: Uint8Array };
  options: SamplerOptions;
}

async function fingerprint(...pieces: Uint8Array[]): Promise<string> {
  return (await sha256(concatenate(pieces))).slice(0, 16);
}

export async function readOrder(
  { target: asked, files = {}, options }: TrainingOrder,
  host: TargetHost,
) {
  const { samples: own, ...rest } = files, named = typeof asked === "string";
  if (named && (rest.prmtop || rest.coordinates || (own && rest.data))) {
    throw new InputError("A benchmark takes one file, of `samples`.");
  }
  const { stored, warnings = [] } = named ? {} : await defineTarget(asked, rest, host);
  const target = await targetOf(host.modules, stored ?? asked as string);
  const [field, samples] = named && rest.data ? ["`data`", rest.data] : ["`samples`", own];
  const settings = samplerSettings(target, options, { defined: !named, hasSamples: !!samples });
  const hints = {
    names: target.names,
    reading: !named && "file" in asked ? asked.file : undefined,
  };
  const given = samples && givenSamples(target, await readPoints(samples, field, hints));
  if (given) frameOf(target, given);

  const data = given &&
    `${given.length / target.size} samples, hash ${await fingerprint(bytesOf(given))}`;
  const definition = stored && await fingerprint(
    new TextEncoder().encode(JSON.stringify(stored.definition)),
    ...[...stored.arrays.values()].map(({ data }) => bytesOf(data)),
  );
  const flags = `--target ${named ? target.name : "DEFINITION"} ${asFlags(settings)}`;
  return {
    ...{ target, stored, settings, given, warnings },
    identity: flags + (data ? ` and data of ${data}` : "") +
      (definition ? `, on a definition with hash ${definition}` : ""),
    record: {
      command: `probity sampler train ${flags}${data ? " --samples FILE" : ""}`,
      ...data && { data },
    },
  };
}
