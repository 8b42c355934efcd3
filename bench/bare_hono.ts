/** The least that a Hono server can be: the peer for start-up time and throughput. */
import { Hono } from "hono";

const app = new Hono().post("*", async (c) => c.json(await c.req.json()));
Deno.serve({ hostname: "127.0.0.1", port: 0 }, (request) => app.fetch(request));
