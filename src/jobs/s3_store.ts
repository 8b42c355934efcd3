/** Files in an S3-compatible bucket. Tasks read paths, so each passes through a local store, which keeps it for a day. */
import { AwsClient } from "aws4fetch";
import { InputError } from "../input_error.ts";
import { FILE_ID, type FileStore, homeOf, MARKS, type Storage } from "./file_store.ts";

const PART_BYTES = 2 ** 25, CACHED_MILLISECONDS = 86_400_000;

export interface Bucket {
  /** With the bucket's name in its host or its path, and no slash at the end. */
  url: string;
  /** Empty, or ending in a slash. */
  prefix: string;
  region: string;
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
  partBytes?: number;
}

const tagsIn = (xml: string, tag: string) =>
  Array.from(
    xml.matchAll(new RegExp(`<${tag}>(.*?)</${tag}>`, "gs")),
    ([, text]) => text.replaceAll("&amp;", "&"),
  );

function unavailable(reason: string): InputError {
  return new InputError(
    `The server cannot use its file store: ${reason}. Try again soon.`,
    "unavailable",
  );
}

export class S3Storage implements Storage {
  readonly #client: AwsClient;
  readonly #bucket: Bucket;
  readonly #local: Storage;
  #sweptAt = 0;

  constructor(bucket: Bucket, local: Storage) {
    [this.#bucket, this.#local] = [bucket, local];
    this.#client = new AwsClient({ ...bucket, service: "s3", retries: 3 });
  }

  of(owner: string): FileStore {
    const local = this.#local.of(owner),
      keyOf = (id: string) => `${this.#bucket.prefix}${homeOf(owner)}files/${id}`;
    const upload = async (id: string) => this.#upload(keyOf(id), (await local.pathOf(id))!);
    const get: FileStore["get"] = async (id) => {
      const found = FILE_ID.test(id) && await this.#send("HEAD", keyOf(id));
      if (!found) return;
      const open = async () => (await this.#send("GET", keyOf(id)))!.body!;
      return { bytes: Number(found.headers.get("content-length")), open };
    };
    return {
      get,
      async add(content) {
        const stored = await local.add(content);
        await upload(stored.id);
        return stored;
      },
      async adopt(path, id) {
        await local.adopt(path, id);
        await upload(id);
      },
      pathOf: async (id) => {
        await this.#sweep();
        const cached = await local.pathOf(id), now = new Date();
        if (cached) return Deno.utime(cached, now, now).then(() => cached);
        const file = await get(id);
        if (!file) return;
        const copy = await local.add(await file.open()).catch((error) => {
          throw error instanceof InputError ? error : unavailable("a download was cut off");
        });
        if (copy.id !== id) {
          throw new InputError(`The stored file ${id} is damaged. Upload it again.`);
        }
        return local.pathOf(id);
      },
    };
  }

  async expire(before: Date, kept: Set<string>): Promise<void> {
    for await (const { name, stored } of this.#list("")) {
      const [, id] = /^(?:owners\/[\w-]+\/)?files\/([\da-f]{64})$/.exec(name) ?? [];
      if (!id || kept.has(id) || !(stored < before)) continue;
      await this.#text("DELETE", this.#bucket.prefix + name);
    }
    await this.#local.expire(before, kept);
  }

  async marks(): Promise<string[]> {
    return (await Array.fromAsync(this.#list(MARKS), ({ name }) => name)).filter(Boolean);
  }

  async setMark(mark: string, present: boolean): Promise<void> {
    await this.#text(present ? "PUT" : "DELETE", this.#bucket.prefix + MARKS + mark);
  }

  /** Each object under a folder, named from there. */
  async *#list(folder: string): AsyncGenerator<{ name: string; stored: Date }> {
    const prefix = this.#bucket.prefix + folder,
      query: Record<string, string> = { "list-type": "2", prefix };
    do {
      const page = await this.#text("GET", "", query);
      for (const entry of tagsIn(page, "Contents")) {
        const [key, stored] = ["Key", "LastModified"].map((tag) => tagsIn(entry, tag)[0]);
        yield { name: key.slice(prefix.length), stored: new Date(stored) };
      }
      [query["continuation-token"]] = tagsIn(page, "NextContinuationToken");
    } while (query["continuation-token"]);
  }

  async #sweep(): Promise<void> {
    if (Date.now() - this.#sweptAt < CACHED_MILLISECONDS / 24) return;
    this.#sweptAt = Date.now();
    await this.#local.expire(new Date(Date.now() - CACHED_MILLISECONDS), new Set());
  }

  async #upload(key: string, path: string): Promise<void> {
    using file = await Deno.open(path);
    const { size } = await file.stat(), { partBytes = PART_BYTES } = this.#bucket;
    const next = async (left: number) => {
      const part = new Uint8Array(Math.min(left, partBytes));
      for (let at = 0; at < part.length;) at += await file.read(part.subarray(at)) ?? Infinity;
      return part;
    };
    if (size <= partBytes) return void await this.#text("PUT", key, {}, await next(size));
    const [uploadId] = tagsIn(await this.#text("POST", key, { uploads: "" }), "UploadId");
    try {
      let parts = "";
      for (let number = 1, left = size; left > 0; number++, left -= partBytes) {
        const reply = await this.#send(
          "PUT",
          key,
          { partNumber: `${number}`, uploadId },
          await next(left),
        );
        await reply?.body?.cancel();
        parts += `<Part><PartNumber>${number}</PartNumber><ETag>${
          reply?.headers.get("etag")
        }</ETag></Part>`;
      }
      // S3 can report a failure here under the status 200.
      const done = await this.#text(
        "POST",
        key,
        { uploadId },
        `<CompleteMultipartUpload>${parts}</CompleteMultipartUpload>`,
      );
      if (done.includes("<Error>")) throw unavailable(tagsIn(done, "Code")[0]);
    } catch (error) {
      await this.#text("DELETE", key, { uploadId }).catch(() => {});
      throw error;
    }
  }

  async #text(
    ...request: [method: string, key: string, query?: Record<string, string>, body?: BodyInit]
  ): Promise<string> {
    return await (await this.#send(...request))?.text() ?? "";
  }

  /** Undefined if a HEAD finds nothing. */
  async #send(
    method: string,
    key: string,
    query: Record<string, string> = {},
    body?: BodyInit,
  ): Promise<Response | undefined> {
    const url = `${this.#bucket.url}/${key}?${new URLSearchParams(query)}`;
    const reply = await this.#client.fetch(url, { method, body, redirect: "manual" }).catch(() => {
      throw unavailable("it does not answer");
    });
    if (reply.ok) return reply;
    const [code = `status ${reply.status}`] = tagsIn(await reply.text(), "Code");
    if (method !== "HEAD" || reply.status !== 404) throw unavailable(code);
  }
}
