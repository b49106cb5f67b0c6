// What Node 20's lists and maps lack.

/** The map's entry for the key, which is made on first use. */
export function entryOf<Key, Entry>(map: Map<Key, Entry>, key: Key, make: (key: Key) => Entry): Entry {
  let entry = map.get(key);
  if (entry === undefined && !map.has(key)) map.set(key, (entry = make(key)));
  return entry as Entry;
}

/** Stands for any empty list that is kept. */
export const NONE: readonly never[] = [];

/** As `[...items, last]`, which would keep room for sixteen more. */
export const appended = <Item>(items: readonly Item[], last: Item): Item[] => items.toSpliced(items.length, 0, last);

/** Up to this many items are searched sooner than a set is made. */
const FEW = 16;

const isRepeat = <Item>(item: Item, at: number, items: readonly Item[]): boolean => items.indexOf(item) < at;

/** The items of both lists, each once. */
export function union<Item>(first: readonly Item[], second: readonly Item[]): readonly Item[] {
  if (first.length + second.length > FEW || first.some(isRepeat)) return [...new Set(first.concat(second))];
  let items = first;
  for (const item of second) if (!items.includes(item)) items = appended(items, item);
  return items;
}

/** The items by key, in the order in which the keys first occur. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, [Item, ...Item[]]> {
  const groups = new Map<Key, [Item, ...Item[]]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** The item that occurs most often, and among equals the first. */
export function commonest<Item>(items: readonly Item[]): Item | undefined {
  if (items.every((item) => item === items[0])) return items[0];
  const counts = new Map<Item, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  let best: [Item, number] | undefined;
  for (const entry of counts) if (!best || entry[1] > best[1]) best = entry;
  return best?.[0];
}

/** The list, or of a long one the first items and the last. */
export const sample = <Item>(items: readonly Item[], most = 4): readonly Item[] =>
  items.length > most ? [...items.slice(0, most - 1), ...items.slice(-1)] : items;
