// After `index`, the path is a folder's with a known name added. Tests on it can then be asked of the folder's path,
// where the search that led here has mostly answered them already.
import type { Condition, TextMatch } from '../../model/expression.js';
import { ALWAYS, isAlways, or } from '../../model/logic.js';
import { rewriter } from '../../model/rewrite.js';
import { test, textMatch } from '../../model/tests.js';
import { literal } from '../../model/values.js';
import { FOLDER, URI } from '../variables/state.js';
import type { Visit } from './visit.js';

export function afterIndex({ indexName }: Visit, condition: Condition): Condition {
  if (indexName === undefined) return condition;
  return rewriter({
    condition: (node) => {
      if (node.kind !== 'test' || node.value !== URI) return undefined;
      return node.match.kind === 'prefix' || node.match.kind === 'contains'
        ? onFolder(node.match, indexName)
        : undefined;
    },
  }).condition(condition);
}

function onFolder(match: TextMatch, name: string): Condition {
  if (match.kind === 'contains' && isAlways(test(literal(name), match))) return ALWAYS;
  const straddling = match.texts.flatMap((text) => {
    const cut = text.lastIndexOf('/') + 1;
    const fits =
      cut > 0 &&
      cut < text.length &&
      isAlways(test(literal(name), textMatch('prefix', text.slice(cut), match.ignoreCase)));
    return fits ? [text.slice(0, cut)] : [];
  });
  return or(
    test(FOLDER, match),
    test(FOLDER, textMatch(match.kind === 'prefix' ? 'equals' : 'suffix', straddling, match.ignoreCase)),
  );
}
