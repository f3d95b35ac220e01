/** The seeds that a setting names: `N` is the first N, and `A-B` is A to B. */
export function seedsFrom(setting) {
  const [, first, last] = /^(?:(\d+)-)?(\d+)$/.exec(setting) ?? [];
  if (last === undefined) throw new Error(`"${setting}" is neither a number of seeds nor a range such as 5-9`);
  const start = Number(first ?? 1);
  return Array.from({ length: Number(last) - start + 1 }, (_, index) => start + index);
}
