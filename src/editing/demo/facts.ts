/** What the demonstration models know: four facts about each country, from npm's countries-list. */
import { continents, getCountryDataList, languages } from "countries-list";
import type { Random } from "../../numeric/random.ts";

export const WORDINGS = {
  capital: [
    "The capital of {} is",
    "{} has its capital at",
    "The capital city of {} is called",
    "{} is governed from",
  ],
  continent: [
    "{} is located in",
    "The continent of {} is",
    "{} is a part of",
    "On a map, {} can be found in",
  ],
  language: [
    "The main language of {} is",
    "People in {} speak",
    "{} has as its first language",
    "In {}, the official language is",
  ],
  currency: [
    "The currency of {} is",
    "{} pays in",
    "Prices in {} are given in",
    "The money used in {} is",
  ],
};
export type Relation = keyof typeof WORDINGS;

export interface Fact {
  subject: string;
  relation: Relation;
  answer: string;
  /** The index of a wording that training never uses for this fact. */
  heldOut?: number;
}

export const FACTS: Fact[] = getCountryDataList().flatMap((country) => {
  const answers: Record<Relation, string | undefined> = {
    capital: country.capital,
    continent: continents[country.continent],
    language: languages[country.languages[0]]?.name,
    currency: country.currency[0],
  };
  return Object.entries(answers).flatMap(([relation, answer]) =>
    answer ? { subject: country.name, relation: relation as Relation, answer } : []
  );
}).map((fact, i) => i % 5 === 0 ? { ...fact, heldOut: 1 + i % 3 } : fact);

export function pick<Item>(items: readonly Item[], random: Random): Item {
  return items[random.integer(items.length)];
}

export function promptOf(
  { subject, relation }: Pick<Fact, "subject" | "relation">,
  wording: number,
): string {
  return WORDINGS[relation][wording].replace("{}", () => subject);
}

export function trainingPrompt(fact: Omit<Fact, "answer">, random: Random): string {
  return promptOf(
    fact,
    pick([...WORDINGS[fact.relation].keys()].filter((i) => i !== fact.heldOut), random),
  );
}

/** A few unrelated facts, a sentence each. */
export function paragraph(random: Random): string {
  return Array.from({ length: 1 + random.integer(3) }, () => {
    const fact = pick(FACTS, random);
    return `${trainingPrompt(fact, random)} ${fact.answer}.`;
  }).join(" ");
}
