import type { Command } from "../command.ts";
import { SERVICE_FLAGS } from "../service_flags.ts";

export const evaluate: Command = {
  name: "eval",
  operand: "SUITE",
  summary:
    "Run a YAML or JSON suite of checks. It exits with 1 if one fails, and 2 if one cannot be made.",
  flags: {
    url: {
      value: "URL",
      help: "Ask this server, with any PROBITY_KEY, instead of running the checks here",
    },
    junit: { value: "FILE", help: "Also write JUnit XML" },
    markdown: { value: "FILE", help: "Also write Markdown" },
    "update-baseline": { help: "Store these results as the baseline" },
    json: { help: "Print every result, with the worst cases" },
    ...SERVICE_FLAGS,
  },
  async run(args) {
    // Only this command needs the YAML parser.
    const { runSuite } = await import("./run_suite.ts");
    Deno.exitCode = await runSuite(args);
  },
};
