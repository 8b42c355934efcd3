/** Orders names as people do, with 2 before 10. */
export const byName = new Intl.Collator("en", { numeric: true }).compare;
