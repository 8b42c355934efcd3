/** The entry for Deno Deploy, and for `deno serve`. */
import { LANGUAGE_MODEL_KIND } from "../../model_store.ts";
import { modelFolders } from "../model_folders.ts";
import { samplingModules } from "../package_files.ts";
import { edgeHandler } from "./handler.ts";

const folders = modelFolders(), variables = Deno.env.toObject();
const cards = new Map(
  [...await folders.cards()].filter(([, { kind }]) => kind !== LANGUAGE_MODEL_KIND),
);
const handle = edgeHandler(samplingModules(), { ...folders, cards: () => Promise.resolve(cards) });

export default {
  fetch: (request, { remoteAddr }) =>
    handle(request, variables, (remoteAddr as Deno.NetAddr).hostname),
} satisfies Deno.ServeDefaultExport;
