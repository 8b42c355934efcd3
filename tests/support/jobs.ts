import assert from "node:assert/strict";

export function clientOf({ url }, key) {
  const fetch = (url, options = {}) =>
    globalThis.fetch(url, {
      ...options,
      headers: { ...key && { authorization: `Bearer ${key}` }, ...options.headers },
    });
  const send = (path, body, headers) =>
    fetch(url + path, {
      method: "POST",
      headers,
      body: body instanceof Uint8Array ? body : JSON.stringify(body),
    });
  const json = async (pending, status = 200) => {
    const response = await pending, reply = await response.json();
    assert.equal(response.status, status, reply.detail);
    return reply;
  };
  const get = (path) => json(fetch(url + path));
  return {
    send,
    fetch: (path, options) => fetch(url + path, options),
    get,
    ask: (path, body) => json(send(path, body)),
    submit: (body, headers) => json(send("/v1/jobs", body, headers), 202),
    upload: async (path) => (await json(send("/v1/files", Deno.readFileSync(path)), 201)).id,
    cancel: (id) => json(fetch(`${url}/v1/jobs/${id}`, { method: "DELETE" })),
    async until(id, holds) {
      for (let job; !holds(job = await get(`/v1/jobs/${id}`));) {
        assert.notEqual(job.state, "failed", job.failure?.detail);
        await new Promise((resolve) => setTimeout(resolve, 50));
      }
      return get(`/v1/jobs/${id}`);
    },
    async finish(body) {
      return this.until((await this.submit(body)).id, ({ state }) => state === "succeeded");
    },
  };
}
