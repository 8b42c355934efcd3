import { choiceRoutes } from "../../../routes/choice.ts";
import { healthRoute } from "../../../routes/health.ts";
import { methodOf, type Services } from "../../../routes/operation.ts";
import { type App, appOf } from "../../../routes/serve_operations.ts";
import type { Respond } from "./listen.ts";
import type { Machine } from "./machine.ts";

const FIRST = [healthRoute, ...choiceRoutes],
  FIRST_METHODS = new Map<string, string>(FIRST.map((own) => [own.path, methodOf(own)]));

/**
 * One owner's API, with engines of its own, so that no cache can serve it another's model. The
 * likelihood is ready at once. The other routes would double the start-up, and load when first asked for.
 */
export function ownerApp(machine: Machine, owner: string): Respond {
  const core = machine.coreFor(owner), first = appOf(FIRST, core as Partial<Services> as Services);
  let whole: Promise<App> | undefined;
  const load = async () => {
    const { createApp }: typeof import("../../../routes/app.ts") = await import(
      import.meta.resolve("../../../routes/app.ts")
    );
    const { wholeServices }: typeof import("./services.ts") = await import(
      import.meta.resolve("./services.ts")
    );
    return createApp(wholeServices(machine, core));
  };
  return (request, passage) =>
    FIRST_METHODS.get(passage.route) === request.method
      ? first.fetch(request as Request, passage)
      : (whole ??= load()).then((app) => app.fetch(request as Request, passage));
}
