// HAProxy has no includes: its files are put together on its command line. This tells from their content which belong
// together, where the evidence is plain.
import { basename, dirname } from 'node:path';
import { diskFiles } from '../input/disk.js';
import { groupBy } from '../model/collections.js';
import { headOf } from './recognise.js';

interface Fragment {
  readonly path: string;
  /** Those that a configuration has only once: `global`, and each as `frontend NAME` or `backend NAME`. */
  readonly sections: readonly string[];
  /** As `backend NAME`. */
  readonly uses: readonly string[];
  readonly hasDefaults: boolean;
}

const SECTION = /^[ \t]*(?:(global)[ \t]*(?:#.*)?$|(frontend|backend|listen)[ \t]+([^\s#;]+))/gm;
const USE = /^[ \t]*(?:use|default)_backend[ \t]+([^\s#]+)/gm;

const isDropIn = (path: string): boolean => dirname(path).endsWith('.d');

/** The names of the files that `haproxy -f FOLDER` reads, in its order, if there are any. */
export function fragmentsIn(folder: string): string[] | undefined {
  const names = diskFiles.list(folder)?.filter((name) => /^[^.].*\.cfg$/.test(name));
  return names?.length ? names.sort() : undefined;
}

/** Of these absolute paths in order, the sets of `.cfg` files that are one configuration each, in the order to read. */
export function joinFragments(paths: readonly string[]): string[][] {
  const byFolder = groupBy(
    paths.filter((path) => path.endsWith('.cfg')),
    dirname,
  );
  const inner = groupBy(byFolder.keys(), dirname);
  const taken = new Set<string>();
  // A folder comes before those inside it.
  return [...byFolder.keys()].sort().flatMap((folder) => {
    const free = (one: string): string[] => byFolder.get(one)?.filter((path) => !taken.has(path)) ?? [];
    if (free(folder).length < (inner.has(folder) ? 1 : 2)) return [];
    const own = free(folder).map(read);
    const below = (inner.get(folder) ?? [])
      .map((one) => free(one).map(read))
      .filter((fragments) => fragments.every(({ path, hasDefaults }) => isDropIn(path) || !hasDefaults))
      .flat();
    const main = own.filter(({ path }) => basename(path) === 'haproxy.cfg');
    const whole = asOne([...own, ...below]) ?? (main.length ? asOne([...main, ...below]) : undefined) ?? asOne(own);
    for (const path of whole ?? []) taken.add(path);
    return whole ? [whole] : [];
  });
}

function read(path: string): Fragment {
  const text = headOf(path) ?? '';
  const sections = [...text.matchAll(SECTION)].flatMap(([, global, kind, name]) =>
    kind === 'listen' ? [`frontend ${name}`, `backend ${name}`] : [global ?? `${kind} ${name}`],
  );
  const uses = [...text.matchAll(USE)].map(([, name]) => `backend ${name}`);
  return { path, sections: [...new Set(sections)], uses, hasDefaults: /^[ \t]*defaults\b/m.test(text) };
}

/** They must not clash, and one must need another's backends or lean on its defaults. */
function asOne(fragments: readonly Fragment[]): string[] | undefined {
  const all = fragments.flatMap(({ sections }) => sections);
  const known = new Set(all);
  if (fragments.length < 2 || !all.length || known.size < all.length) return undefined;
  const borrows = ({ uses, sections }: Fragment): boolean =>
    uses.some((backend) => known.has(backend) && !sections.includes(backend));
  const withDefaults = fragments.filter(({ hasDefaults }) => hasDefaults);
  // A file of nothing but `global` and `defaults` is there for others.
  const base =
    withDefaults.length === 1 ? withDefaults.find(({ sections }) => sections.join() === 'global') : undefined;
  const leans = ({ path, hasDefaults }: Fragment): boolean =>
    !hasDefaults &&
    (isDropIn(path) ? withDefaults.length > 0 : base !== undefined && dirname(base.path) === dirname(path));
  if (!fragments.some((one) => borrows(one) || leans(one))) return undefined;
  const rank = (one: Fragment): number =>
    one.sections.includes('global') ? 0 : withDefaults.length === 1 && one.hasDefaults ? 1 : 2;
  return fragments.toSorted((a, b) => rank(a) - rank(b)).map(({ path }) => path);
}
