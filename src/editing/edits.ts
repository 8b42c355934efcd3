/** Edits in CounterFact's, ZsRE's and EasyEdit's layouts, checked before any work. */
import { recordOf, textsOf, type UserRecord } from "../formats/read_records.ts";
import { InputError, quote, refuseOver } from "../input_error.ts";

export interface Fact {
  prompt: string;
  subject: string;
  answer: string;
}

export interface Edit extends Fact {
  /** What was true, where the user says. */
  oldAnswer?: string;
  paraphrases: string[];
  /** Prompts whose answers should stay as they are. */
  neighbours: { prompt: string; answer?: string }[];
  /** Where it is in the user's file. */
  place: string;
}

const MOST_EDITS = 10_000;
const MOST_PROBES = 200, LONGEST_TEXT = 2000, MOST_FAULTS_NAMED = 5;

/** Every layout has a column of one of these names. */
export const EDIT_COLUMN = /^(subject|prompt)$/i;

function neighboursOf(record: UserRecord, oldAnswer?: string): Edit["neighbours"] {
  const paired = (prompts: string[], answers: string[]) =>
    prompts.map((prompt, i) => ({ prompt, answer: answers[i] }));
  const grouped = Object.values(
    record.fields.locality instanceof Object ? record.fields.locality : {},
  ).flat().flatMap((entry) => {
    const own = recordOf(entry, `locality of ${record.place}`);
    return paired(textsOf(own, "prompt"), textsOf(own, "groundtruth"));
  });
  return [
    ...paired(
      textsOf(record, "localityprompt", "loc"),
      textsOf(record, "localitygroundtruth", "locans"),
    ),
    ...textsOf(record, "neighborhoodprompts").map((prompt) => ({ prompt, answer: oldAnswer })),
    ...grouped,
  ];
}

function editOf(whole: UserRecord): Edit {
  const { place } = whole, rewrites = [whole.fields.requestedrewrite ?? []].flat();
  if (rewrites.length > 1) {
    throw new InputError(`The ${place} has several rewrites. Give each a record of its own.`);
  }
  const record = {
    place,
    fields: { ...whole.fields, ...recordOf(rewrites[0] ?? {}, `rewrite of ${place}`).fields },
  };
  const needed = (shown: string, ...names: string[]) => {
    const texts = textsOf(record, ...names);
    if (texts.length === 1) return texts[0];
    throw new InputError(
      `The edit in ${place} has ${
        texts.length === 0 ? "no" : "more than one"
      } \`${shown}\`. Each needs a prompt, a subject and a target_new, and its fields were read as ${
        quote(Object.keys(record.fields).join(", "))
      }.`,
    );
  };
  const subject = needed("subject", "subject").trim(),
    filled = (prompt: string) => prompt.replace("{}", () => subject);
  const [oldAnswer] = textsOf(record, "targettrue", "groundtruth", "answers", "targetold").filter((
    text,
  ) => text !== "<|endoftext|>");
  const answer = needed("target_new", "targetnew", "alt", "target").trim();
  const edit = {
    prompt: filled(needed("prompt", "prompt", "src")),
    subject,
    // An answer that only cuts the old one short needs a stop, or it would hold already.
    answer: oldAnswer !== answer && oldAnswer?.startsWith(answer) ? `${answer}.` : answer,
    oldAnswer,
    paraphrases: textsOf(record, "paraphraseprompts", "rephraseprompt", "rephrase", "paraphrase")
      .map(filled),
    neighbours: neighboursOf(record, oldAnswer),
    place,
  };
  const texts = [
    edit.prompt,
    edit.answer,
    oldAnswer ?? "",
    ...edit.paraphrases,
    ...edit.neighbours.flatMap(({ prompt, answer }) => [prompt, answer ?? ""]),
  ];
  refuseOver(
    edit.paraphrases.length + edit.neighbours.length,
    MOST_PROBES,
    `The number of probes in ${place}`,
    "Keep fewer.",
  );
  refuseOver(
    Math.max(...texts.map(({ length }) => length)),
    LONGEST_TEXT,
    `The length of a text in ${place}`,
    "Shorten it.",
  );
  return edit;
}

/** Where the subject ends in the prompt: at its last mention as whole words, or else as any. */
export function subjectEnd(
  { prompt, subject }: Omit<Fact, "answer">,
): number | undefined {
  const mentions = [...prompt.matchAll(new RegExp(RegExp.escape(subject), "gu"))].map(({ index }) =>
    index
  );
  const isWhole = (at: number) =>
    !/[\p{L}\p{N}]/u.test((prompt[at - 1] ?? "") + (prompt[at + subject.length] ?? ""));
  const at = mentions.findLast(isWhole) ?? mentions.at(-1);
  return at === undefined ? at : at + subject.length;
}

export function editsOf(records: UserRecord[]): Edit[] {
  if (records.length === 0) throw new InputError("There are no edits.");
  refuseOver(
    records.length,
    MOST_EDITS,
    "The number of edits",
    "Every method degrades beyond that.",
  );
  const edits = records.map(editOf), faults: string[] = [], byPrompt = new Map<string, Edit>();
  for (const edit of edits) {
    const { prompt, subject, answer, place } = edit,
      key = prompt.replace(/\s+/g, " "),
      earlier = byPrompt.get(key) ?? edit;
    byPrompt.set(key, earlier);
    if (subjectEnd(edit) === undefined) {
      const hint = prompt.toLowerCase().includes(subject.toLowerCase())
        ? " Their capitals differ."
        : "";
      faults.push(
        `In ${place}, the subject ${quote(subject)} is not in the prompt ${quote(prompt)}.${hint}`,
      );
    }
    if (earlier.answer !== answer) {
      faults.push(
        `The edits in ${earlier.place} and ${place} conflict: after ${quote(prompt)} they want ${
          quote(earlier.answer)
        } and ${quote(answer)}.`,
      );
    }
  }
  if (faults.length === 0) return edits;
  const more = faults.length - MOST_FAULTS_NAMED;
  throw new InputError(
    [
      ...faults.slice(0, MOST_FAULTS_NAMED),
      ...more > 0 ? [`There are ${more} more such faults.`] : [],
    ].join("\n"),
  );
}
