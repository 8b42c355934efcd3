/** How one OpenAPI document would break a client of another: by refusing what it sends, or by withholding what it reads. */

interface Schema {
  type?: string | string[];
  enum?: unknown[];
  const?: unknown;
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  additionalProperties?: Schema | boolean;
  anyOf?: Schema[];
  oneOf?: Schema[];
  [keyword: string]: unknown;
}

type Content = Record<string, { schema: Schema }>;

interface Route {
  parameters?: { name: string; required?: boolean; schema: Schema }[];
  requestBody?: { content: Content };
  responses: Record<string, { content?: Content }>;
}

interface Document {
  paths: Record<string, Record<string, Route>>;
  /** Only replies refer to these. */
  components?: { schemas?: Record<string, Schema> };
}

const LEAST = ["minimum", "exclusiveMinimum", "minLength", "minItems"],
  MOST = ["maximum", "exclusiveMaximum", "maxLength", "maxItems"];

const choicesOf = (schema: Schema): Schema[] =>
  (schema.anyOf ?? schema.oneOf)?.flatMap(choicesOf) ??
    (Array.isArray(schema.type) ? schema.type.map((type) => ({ ...schema, type })) : [schema]);
const valuesOf = (schema: Schema) => "const" in schema ? [schema.const] : schema.enum;

function narrowings(before: Schema, after: Schema): string[] {
  const tighter = (keyword: string, sign: number) =>
    keyword in after && !(sign * (after[keyword] as number) <= sign * (before[keyword] as number));
  const [was, is] = [before, after].map(valuesOf);
  return [
    ...[...LEAST.filter((own) => tighter(own, 1)), ...MOST.filter((own) => tighter(own, -1))].map((
      own,
    ) => `has a tighter ${own}`),
    ...after.pattern && after.pattern !== before.pattern ? ["has another pattern"] : [],
    ...is &&
        (was ?? ["any value"]).filter((value) => !is.includes(value)).map((value) =>
          `no longer takes ${value}`
        ) || [],
    ...(after.required ?? []).filter((name) => !before.required?.includes(name)).map((name) =>
      `now needs ${name}`
    ),
  ];
}

/** A request must still take all that it took. A reply may gain fields and values, but must keep its fields and their types. */
function compare(before: Schema, after: Schema, place: string, sent: boolean): string[] {
  const [olds, news] = [before, after].map(choicesOf);
  if (olds.length + news.length > 2) {
    const pairs = sent
      ? olds.map((old) => news.map((own) => compare(old, own, place, sent)))
      : news.map((own) => olds.map((old) => compare(old, own, place, sent)));
    return pairs.flatMap((tries) => tries.reduce((a, b) => b.length < a.length ? b : a));
  }
  const [narrow, wide] = sent ? [olds[0].type, news[0].type] : [news[0].type, olds[0].type];
  if (wide && narrow !== wide && !(narrow === "integer" && wide === "number")) {
    return [`${place} was ${before.type}, and is ${after.type}`];
  }
  const own = sent
    ? narrowings(before, after)
    : (before.required ?? []).filter((name) => !after.required?.includes(name)).map((name) =>
      `may lack ${name}`
    );
  const parts = (["items", "additionalProperties"] as const).flatMap((part) => {
    const [old, next] = [before[part], after[part]];
    if (typeof old === "object" && typeof next === "object") {
      return compare(old, next, `${place}[]`, sent);
    }
    return sent && next === false && old !== false ? [`${place} no longer takes other fields`] : [];
  });
  return [
    ...own.map((change) => `${place} ${change}`),
    ...parts,
    ...each(
      before.properties,
      after.properties,
      `${place}.`,
      (old, next, at) => compare(old, next, at, sent),
    ),
  ];
}

function each<Item>(
  before: Record<string, Item> | undefined,
  after: Record<string, Item> | undefined,
  place: string,
  changes: (old: Item, next: Item, place: string) => string[],
): string[] {
  return Object.entries(before ?? {}).flatMap(([name, old]) =>
    after?.[name] ? changes(old, after[name], place + name) : [`${place}${name} is gone`]
  );
}

function parametersOf({ parameters = [] }: Route): Schema {
  return {
    properties: Object.fromEntries(parameters.map(({ name, schema }) => [name, schema])),
    required: parameters.filter(({ required }) => required).map(({ name }) => name),
  };
}

export function breakingChanges(before: Document, after: Document): string[] {
  const contents = (
    old: Content | undefined,
    next: Content | undefined,
    place: string,
    sent: boolean,
  ) => each(old, next, `${place} `, (a, b, at) => compare(a.schema, b.schema, at, sent));
  const shared = each(
    before.components?.schemas,
    after.components?.schemas,
    "",
    (a, b, at) => compare(a, b, at, false),
  );
  return shared.concat(
    each(
      before.paths,
      after.paths,
      "",
      (oldMethods, methods, path) =>
        each(oldMethods, methods, `${path} `, (old, next, route) => [
          ...compare(parametersOf(old), parametersOf(next), `${route} query`, true),
          ...contents(old.requestBody?.content, next.requestBody?.content, `${route} body`, true),
          ...each(
            old.responses,
            next.responses,
            `${route} `,
            (a, b, at) => contents(a.content, b.content, at, false),
          ),
        ]),
    ),
  );
}
