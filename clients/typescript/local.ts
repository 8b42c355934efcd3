/** The stateless methods in this process, with no server. They have the routes' fields, checks and answers. */
import "./older_node.ts";
import { createApp } from "../../routes/app.ts";
import { lightServices } from "../../src/hosts/light_services.ts";
import { serverLimits } from "../../src/hosts/limits.ts";
import { modelFolders } from "../../src/hosts/model_folders.ts";
import { samplingModules } from "../../src/hosts/package_files.ts";
import { connect, type Methods } from "./client.ts";

export * from "./client.ts";

/** `models` are folders of your own, besides the shipped ones. The work is done on the calling thread. */
export function local({ models }: { models?: string[] } = {}): Methods {
  const app = createApp(lightServices(samplingModules(), modelFolders(models), serverLimits()));
  return connect({ fetch: (request) => app.fetch(request) });
}
