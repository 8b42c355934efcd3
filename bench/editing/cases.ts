/** Untrue facts about countries, and a new task, for the demonstration models. */
import { FACTS, pick, promptOf } from "../../src/editing/demo/facts.ts";
import { Random } from "../../src/numeric/random.ts";

/** In EasyEdit's layout. Each neighbour is a fact that is not edited, with the same old answer if there is one. */
export function counterfactuals(count: number, seed: number) {
  const random = new Random(seed),
    order = [...random.shuffle(Int32Array.from(FACTS.keys()))].map((i) => FACTS[i]);
  const edited = order.slice(0, count),
    spared = order.slice(count).filter(({ subject }) =>
      count > 100 || !edited.some((fact) => fact.subject === subject)
    );
  return edited.map((fact) => {
    const alike = spared.filter(({ relation }) => relation === fact.relation),
      wording = random.integer(4);
    const target = pick(
      alike.filter(({ answer }) =>
        !answer.startsWith(fact.answer) && !fact.answer.startsWith(answer)
      ),
      random,
    ).answer;
    const neighbour = alike.find(({ answer }) => answer === fact.answer) ??
      pick(alike.filter(({ answer }) => answer !== target), random);
    return {
      prompt: promptOf(fact, wording),
      subject: fact.subject,
      target_new: target,
      ground_truth: fact.answer,
      rephrase_prompt: promptOf(fact, (wording + 1 + random.integer(3)) % 4),
      locality_prompt: promptOf(neighbour, wording),
      locality_ground_truth: neighbour.answer,
    };
  });
}

/** The facts that the models know, asked for by a word that they have never seen. */
export function codedQuestions() {
  const codes = { capital: "seat", continent: "land", language: "talk", currency: "coin" };
  return FACTS.map(({ subject, relation, answer }) => ({
    prompt: `Q: ${subject} ${codes[relation]}?`,
    completion: `${answer}.`,
  }));
}
