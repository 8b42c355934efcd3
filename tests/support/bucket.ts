import { createHash } from "node:crypto";

/** A mock of the little of S3 that we use, on loopback. It lists one object on each page. */
export function startBucket() {
  const objects = new Map(), parts = new Map(), state = { down: false };
  const xml = (text, status = 200) => new Response(`<?xml version="1.0"?>${text}`, { status });
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const { pathname, searchParams: query } = new URL(request.url), { method, headers } = request;
    const key = pathname.replace(/^\/bucket\//, ""), body = await request.bytes();
    if (
      state.down ||
      !/^AWS4-HMAC-SHA256 Credential=id\/\d{8}\/us-east-1\/s3\//.test(headers.get("authorization"))
    ) {
      return xml("<Error><Code>AccessDenied</Code></Error>", 403);
    }
    if (query.has("list-type")) {
      const [first, more] = [...objects.keys()].sort().filter((own) =>
        own.startsWith(query.get("prefix")) && own > (query.get("continuation-token") ?? "")
      );
      const entry = first &&
        `<Contents><Key>${first}</Key><LastModified>${
          objects.get(first).time
        }</LastModified></Contents>`;
      return xml(
        `<List>${entry ?? ""}${
          more ? `<NextContinuationToken>${first}</NextContinuationToken>` : ""
        }</List>`,
      );
    }
    const put = (
      content,
    ) => (objects.set(key, { content: new Blob(content), time: new Date().toISOString() }),
      xml(""));
    if (query.has("uploads")) return xml("<UploadId>u</UploadId>");
    if (query.has("partNumber")) {
      const etag = `"${createHash("md5").update(body).digest("hex")}"`;
      return parts.set(etag, body), new Response(null, { headers: { etag } });
    }
    if (method === "POST") {
      return put(new TextDecoder().decode(body).match(/"\w+"/g).map((etag) => parts.get(etag)));
    }
    if (method === "PUT") return put([body]);
    if (method === "DELETE") return objects.delete(key), new Response(null, { status: 204 });
    const { content } = objects.get(key) ?? {};
    return content
      ? new Response(await content.bytes())
      : xml("<Error><Code>NoSuchKey</Code></Error>", 404);
  });
  const endpoint = `http://127.0.0.1:${server.addr.port}`;
  return {
    objects,
    state,
    settings: {
      url: `${endpoint}/bucket`,
      prefix: "p/",
      region: "us-east-1",
      accessKeyId: "id",
      secretAccessKey: "secret",
    },
    env: { AWS_ENDPOINT_URL: endpoint, AWS_ACCESS_KEY_ID: "id", AWS_SECRET_ACCESS_KEY: "secret" },
    [Symbol.asyncDispose]: () => server.shutdown(),
  };
}
