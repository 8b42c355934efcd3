/** Ten minutes of mixed requests on loopback, and then more than the server will take. */
import { gzipSync } from "node:zlib";
import { BINARY_TYPE } from "../../routes/read_body.ts";
import { jsonPieces } from "../../src/formats/write_json.ts";
import { Random } from "../../src/numeric/random.ts";
import { asBinary, simulatedChoices } from "../data.ts";
import { figure, median, section } from "../measure.ts";
import { Scratch } from "../scratch.ts";
import { startProbity } from "../server.ts";

const MINUTES = 10, WINDOWS = 5, CLIENTS = 8, MOST_REQUESTS = 2e6, CROWD = 200;
const KEYS = ["a", "b", "c"].map((letter) => letter.repeat(24)),
  LIKELIHOOD = "/v1/choice/log-likelihood";

const json = (value: object) => [...jsonPieces(value)].join("");
const posting = (body: BodyInit | object, headers = {}): RequestInit => ({
  method: "POST",
  headers,
  body: typeof body === "string" || body instanceof Uint8Array ? body as BodyInit : json(body),
});

/** Each with how often it is sent. */
function mixture(): [share: number, path: string, request: RequestInit, leavesAfter?: number][] {
  const data = Deno.readTextFileSync(new URL("../../docs/examples/commute.csv", import.meta.url)),
    formula = "mode ~ cost + time | income";
  return [
    [600, LIKELIHOOD, posting(simulatedChoices(10, 5))],
    [
      30,
      LIKELIHOOD,
      posting(asBinary(simulatedChoices(5000, 10)), {
        "content-type": BINARY_TYPE,
        accept: BINARY_TYPE,
      }),
    ],
    [
      30,
      LIKELIHOOD,
      posting(gzipSync(json(simulatedChoices(200, 4))), { "content-encoding": "gzip" }),
    ],
    [5, LIKELIHOOD, posting({ ...simulatedChoices(500, 10), method: "ghk" }), 30],
    [40, LIKELIHOOD, posting('{"utilities": [[1, 2], [3]]')],
    [10, "/v1/choice/fit", posting({ data, formula })],
    ...["gmm40-osds", "dw4-falcon", "gmm40-tb"].map((
      model,
    ): [number, string, RequestInit] => [20, "/v1/samples", posting({ model, count: 500 })]),
    [
      60,
      "/v1/symmetry/score",
      posting({ model: "o5-grepsnet", inputs: [[1, 0, 0, 0, 0, 0, 1, 1, 0, 0]] }),
    ],
    [
      30,
      "/v1/evaluate/weights",
      posting({ logWeights: Array.from({ length: 1000 }, (_, i) => Math.sin(i)) }),
    ],
    [10, "/v1/files", posting(data)],
    [0.5, "/v1/jobs", posting({ kind: "fit", data, formula })],
    [
      0.3,
      "/v1/editing/generate",
      posting({ model: "countries-dense", prompt: "The capital of Japan is", tokens: 2 }),
    ],
    ...["/v1/jobs", "/v1/models", "/", "/nowhere"].map((
      path,
    ): [number, string, RequestInit] => [10, path, {}]),
  ];
}

export async function soak(): Promise<string> {
  using scratch = new Scratch();
  const keys = `${scratch.path}/${scratch.write("keys", KEYS.join("\n"))}`;
  await using server = await startProbity(
    "--data",
    `${scratch.path}/data`,
    "--keys",
    keys,
    "--concurrency",
    "64",
    "--rate",
    "5000",
  );
  const kinds = mixture(), shares = kinds.map(([share]) => share), random = new Random(1);
  const ask = (path: string, request: RequestInit, key = KEYS[random.integer(KEYS.length)]) =>
    fetch(server.url + path, {
      ...request,
      headers: { ...request.headers, authorization: `Bearer ${key}` },
    });
  const send = async (
    tally: Map<string, number>,
    [, path, request, leavesAfter]: typeof kinds[number],
  ) => {
    const outcome = await ask(path, {
      ...request,
      signal: leavesAfter ? AbortSignal.timeout(leavesAfter) : null,
    })
      .then((reply) => reply.arrayBuffer().then(() => `${reply.status}`)).catch(() =>
        leavesAfter ? "left" : "broken"
      );
    tally.set(outcome, (tally.get(outcome) ?? 0) + 1);
  };
  const megabytes = async () =>
    Number(/^probity_resident_bytes (.*)/m.exec(await (await ask("/metrics", {})).text())![1]) /
    2 ** 20;
  const rowOf = (name: string, tally: Map<string, number>, sizes: number[]) => [
    name,
    [...tally].sort().map(([status, count]) => `${status}: ${count}`).join("; "),
    figure(median(sizes)),
  ];
  const steady = async (name: string, seconds: number) => {
    const tally = new Map<string, number>(),
      end = performance.now() + 1000 * seconds,
      sizes: number[] = [];
    const watch = setInterval(async () => sizes.push(await megabytes()), 2000);
    await Promise.all(Array.from({ length: CLIENTS }, async () => {
      for (let sent = 0; sent < MOST_REQUESTS / CLIENTS && performance.now() < end; sent++) {
        await send(tally, kinds[random.categorical(shares)]);
      }
    })).finally(() => clearInterval(watch));
    return rowOf(name, tally, sizes);
  };

  const rows = [], span = MINUTES / WINDOWS, crowded = new Map<string, number>();
  for (let k = 0; k < WINDOWS; k++) {
    rows.push(await steady(`Minutes ${k * span} to ${(k + 1) * span}`, 60 * span));
  }
  await Promise.all(Array.from({ length: CROWD }, async () => {
    for (let sent = 0; sent < 5; sent++) await send(crowded, kinds[1]);
  }));
  rows.push(
    rowOf(`Overload by ${CROWD} clients`, crowded, [await megabytes()]),
    await steady("The next 15 seconds", 15),
  );
  return section(
    "Under load",
    `${CLIENTS} clients with three keys send likelihoods of all sizes, fits, samples, scores, uploads and jobs, to a server that takes 64 requests at once. ` +
      "Some requests are malformed or have no route, and some clients leave early. Memory is the median resident size.",
    [["When", "Statuses", "Memory, MB"], ...rows],
  );
}
