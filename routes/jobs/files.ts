import { z } from "zod";
import { InputError, quote } from "../../src/input_error.ts";
import { refuseLargeFile } from "../../src/jobs/file_store.ts";
import { operation } from "../operation.ts";
import { piecesOf } from "../read_bytes.ts";
import { isMultipart } from "../read_upload.ts";
import { warnings } from "../schemas.ts";
import { fileId } from "./tasks.ts";

const BYTES_TYPE = "application/octet-stream";

const uploadRoute = operation({
  id: "uploadFile",
  path: "/v1/files",
  needs: "heavy",
  summary: "Store the body as a file, named by its SHA-256",
  rawBody: { [BYTES_TYPE]: z.string().meta({ format: "binary" }) },
  status: 201,
  reply: z.object({ id: fileId, bytes: z.int(), warnings }),
  async handle(services, _, __, { request }) {
    refuseLargeFile(Number(request.headers.get("content-length")) || 0);
    if (isMultipart(request.headers.get("content-type") ?? "")) {
      throw new InputError(
        "Send the file's own bytes as the body, as `curl --data-binary @FILE` does, and no form.",
        "malformed",
      );
    }
    const stored = await services.heavy!.files.add(
      piecesOf(request, services.bodyBytes, "Send the file uncompressed."),
    );
    return Response.json({ ...stored, warnings: [] }, {
      status: 201,
      headers: { location: `/v1/files/${stored.id}` },
    });
  },
});

const downloadRoute = operation({
  id: "file",
  path: "/v1/files/{id}",
  needs: "heavy",
  summary: "An uploaded file, or a job's artifact",
  otherTypes: [BYTES_TYPE],
  async handle(services, _, __, { id, request }) {
    const file = await services.heavy!.files.get(id);
    if (!file) throw new InputError(`There is no file ${quote(id)}.`, "not_found");
    const headers = {
      "content-type": BYTES_TYPE,
      "content-length": String(file.bytes),
      "content-disposition": "attachment",
      "x-content-type-options": "nosniff",
    };
    return new Response(request.method === "HEAD" ? null : await file.open(), { headers });
  },
});

export const fileRoutes = [uploadRoute, downloadRoute];
