import { jsonPieces } from "../src/formats/write_json.ts";
import type { Visit } from "./incoming.ts";
import { problemFor } from "./problem.ts";

export const STREAM_TYPE = "application/x-ndjson";

type Work = (signal: AbortSignal, report: (progress: object) => void) => Promise<object> | object;

/** A line of JSON for each report, and then one with the `result`, or the `problem`. */
export function streamReply(work: Work, visit?: Visit): Response {
  const gone = new AbortController(), encoder = new TextEncoder();
  const run = async (controller: ReadableStreamDefaultController<Uint8Array>) => {
    const send = (line: object) => {
      if (!gone.signal.aborted) {
        controller.enqueue(encoder.encode(`${[...jsonPieces(line)].join("")}\n`));
      }
    };
    try {
      send({ result: await work(gone.signal, (progress) => send({ progress })) });
    } catch (error) {
      send({ problem: await problemFor(error as Error, visit).json() });
    }
    if (!gone.signal.aborted) controller.close();
  };
  const stream = new ReadableStream({
    start: (controller) => void run(controller),
    cancel: () => gone.abort(),
  });
  return new Response(stream, { headers: { "content-type": STREAM_TYPE } });
}
