import { metric } from "./gate/meter.ts";
import { operation } from "./operation.ts";

export const metricsRoute = operation({
  id: "metrics",
  path: "/metrics",
  summary: "This server's counts and times, for Prometheus",
  otherTypes: ["text/plain"],
  async handle({ heavy, residentBytes }, _, __, { visit }) {
    const jobs = await heavy?.unfinished().catch(() => undefined);
    const counts = ["queued", "running"].map((own): [string, number] => [
      `{state="${own}"}`,
      jobs?.filter(({ state }) => state === own).length ?? 0,
    ]);
    const parts = [
      visit?.metrics(),
      heavy && metric("queue_up", "gauge", "Whether the job queue answers.", [["", +!!jobs]]),
      jobs && metric("jobs", "gauge", "Unfinished jobs, of every key and server.", counts),
      residentBytes &&
      metric("resident_bytes", "gauge", "The process's memory.", [["", residentBytes()]]),
    ];
    return new Response(parts.join(""), {
      headers: { "content-type": "text/plain; version=0.0.4" },
    });
  },
});
