// Names for locals and metadata keys that say what they hold.
import { conjuncts } from '../../model/logic.js';
import { piecesOf } from '../../model/values.js';
import { isCondition, type Expression } from '../../model/walk.js';
import { nameFor } from '../expression/expressions.js';
import { notablesIn } from './traits.js';

const VERBS = { equals: 'is', prefix: 'starts', suffix: 'ends', contains: 'has' };
const LONGEST_HINT = 20;

function ownName(node: Expression): string | undefined {
  switch (node.kind) {
    case 'not':
      return `not_${nameOf(node.operand)}`;
    case 'authenticated':
      return 'logged_in';
    case 'exists': {
      const last = piecesOf(node.path).at(-1);
      const file = last?.kind === 'literal' ? /(?:^|\/)([a-z][\w.-]{0,19})$/i.exec(last.text)?.[1] : undefined;
      return `${file ?? (node.as === 'any' ? 'path' : node.as)}_exists`;
    }
    case 'serversUp':
      return `${node.pool.name}_is_up`;
    case 'share':
      return `in_${node.percent}_percent`;
    case 'test': {
      // What a header or a query is compared with may be a token, and does not belong in a name.
      const isPath = node.value.kind === 'part' && /path$/i.test(node.value.part);
      if (!isPath || !('texts' in node.match)) return undefined;
      return `path_${VERBS[node.match.kind]}_${node.match.texts[0]?.slice(0, LONGEST_HINT).replace(/^\/$/, 'slash')}`;
    }
    case 'and': {
      const telling = conjuncts(node).findLast((operand) => notablesIn(operand).length);
      return telling && ownName(telling);
    }
    default:
      return undefined;
  }
}

export function nameOf(node: Expression): string {
  const own = isCondition(node) ? ownName(node) : undefined;
  return (own ?? nameFor(node)).replace(/[^a-z\d]+/gi, '_').replace(/_$/, '');
}
