/** One task, on a thread of its own. What it saves stays in its draft folder, for the caller to take. */
import { createHash } from "node:crypto";
import { join } from "node:path";
import type { Folder, Output } from "../../../formats/stored_file.ts";
import type { JobProgress, Success, Task } from "../../../jobs/queue.ts";
import { failureOf } from "../chunk_messages.ts";
import { diskFile, writePieces } from "../disk_files.ts";
import { diskMemo } from "../disk_memo.ts";
import type { FromThread } from "../thread.ts";
import { prepare } from "./prepare.ts";

const REPORT_MILLISECONDS = 250;

export interface TaskOrder {
  task: Task;
  /** By field, the path of each of its files. */
  paths: Record<string, [name: string, path: string][]>;
  onlyCheck?: boolean;
  threads?: number;
  folders: { cache?: string; notes?: string; drafts?: string };
}

const scope = self as unknown as {
  onmessage(event: MessageEvent<TaskOrder>): void;
  postMessage(message: FromThread<JobProgress>): void;
};

const folderOf = (paths: [string, string][]): Folder =>
  new Map(paths.map(([name, path]) => [name, diskFile(path)]));

let last = { stage: "", time: 0 };

function report(progress: JobProgress): void {
  const { stage, done, total } = progress, time = performance.now();
  if (stage === last.stage && done !== total && time - last.time < REPORT_MILLISECONDS) return;
  last = { stage, time };
  scope.postMessage({ progress });
}

/** Each file is left under its hash. */
function writeDrafts(output: Output, folder: string): Success["artifacts"] {
  Deno.mkdirSync(folder, { recursive: true });
  return Object.fromEntries([...output].map(([name, pieces]) => {
    const hash = createHash("sha256"), draft = join(folder, "draft");
    writePieces(draft, Iterator.from(pieces).map((piece) => (hash.update(piece), piece)));
    const id = hash.digest("hex");
    Deno.renameSync(draft, join(folder, id));
    return [name, id];
  }));
}

scope.onmessage = async ({ data: { task, paths, onlyCheck, threads, folders } }) => {
  let artifacts: Success["artifacts"] = {};
  const save = (output: Output) => {
    artifacts = writeDrafts(output, folders.drafts!);
    return folderOf(
      Object.entries(artifacts).map(([name, id]) => [name, join(folders.drafts!, id)]),
    );
  };
  try {
    const inputs = Object.fromEntries(
      Object.entries(paths).map(([field, own]) => [field, folderOf(own)]),
    );
    const run = await prepare(task, {
      inputs,
      threads,
      cache: diskMemo(folders.cache),
      notes: diskMemo(folders.notes),
      report,
      save,
    });
    scope.postMessage({ result: onlyCheck ? {} : { ...await run(), artifacts } });
  } catch (error) {
    scope.postMessage(failureOf(error));
  }
};
