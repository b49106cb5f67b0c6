// The rewrite module's script: rewrite, return, set, break and if.
import type { Directive, Origins } from '../../model/directive.js';
import type { Condition, Value } from '../../model/expression.js';
import { not } from '../../model/logic.js';
import type { Program, Statement } from '../../model/program.js';
import { branch } from '../../model/statements.js';
import { equals } from '../../model/tests.js';
import { concat, literal } from '../../model/values.js';
import { NGINX_UNREAD } from '../../report/catalogue/nginx-unread.js';
import { lazily } from '../config.js';
import { keyword, pairOf, variableName, words, Wrong, type Context, type Keyword } from '../keyword.js';
import { isSetting, type Obstacle, type Scope, type Setting } from '../scope.js';
import type { Node } from '../syntax/tree.js';
import * as state from '../variables/state.js';
import { afterIndex } from './after-index.js';
import { dropGroups, keepGroups } from './captures.js';
import { ask, readCondition, refererCheck, VALID_REFERERS, type Question } from './conditions.js';
import { heldUp } from './endings.js';
import { FILES, fileVariables } from './files.js';
import type { Answer } from './redirects.js';
import { readRewrite, redirectUrl, rewriteTarget, type Rewrite } from './replacement.js';
import { requestText, type Turn, type Visit } from './visit.js';

const WHERE: readonly Context[] = ['server', 'location', 'serverIf', 'locationIf'];

function readReturn(args: readonly string[], node: Node): { status: number; text?: string } {
  const [first = '', text] = words(1, 2)(args, node);
  if (/^\d{3}$/.test(first)) return { status: Number(first), text };
  if (text !== undefined || !/^(https?:\/\/|\$scheme)/.test(first))
    throw new Wrong(`"${first}" is neither a status nor a URL`);
  return { status: 302, text: first };
}

export const REWRITE = {
  rewrite: keyword(WHERE, readRewrite, { role: 'script', computed: true }),
  return: keyword(WHERE, readReturn, { role: 'script', computed: true }),
  break: keyword(WHERE, words(0), { role: 'script' }),
  set: keyword(WHERE, (args, node) => ({ name: variableName(pairOf(args, node)[0]), text: pairOf(args, node)[1] }), {
    role: 'script',
    computed: true,
  }),
  if: keyword(['server', 'location'], readCondition, {
    role: 'script',
    computed: true,
    opens: (outer) => (outer === 'server' ? 'serverIf' : 'locationIf'),
  }),
  valid_referers: VALID_REFERERS,
};

/** The ways out of a script. */
export interface Exits {
  /** It ended, or met `break`. */
  stop(): Program;
  search(turn: Turn): Program;
  answer(scope: Scope, what: Answer, origins: Origins): Program;
}

type Entry = Setting | Obstacle;

const SCRIPTED = Object.values<Keyword>(REWRITE).filter((one) => one !== VALID_REFERERS);

const isScript = (entry: Entry): boolean =>
  'role' in entry ? entry.role === 'script' : SCRIPTED.includes(entry.keyword);

/** The `if` blocks whose settings could outlast the script. None, if that would change nothing. */
function lastingIfs(location: Scope): Scope[] {
  if (location.context !== 'location' || !location.written(REWRITE.if).length) return [];
  const ifs = location.written(REWRITE.if).flatMap(({ scope }) => scope ?? []);
  const lasting = ifs.filter((scope) => !scope.written(REWRITE.return).length || scope.written(REWRITE.rewrite).length);
  const matters = location.written(FILES.try_files).length || lasting.some(({ entries }) => !entries.every(isScript));
  return matters ? lasting : [];
}

/** Of several `if` blocks that held, only the last one's settings apply. */
export function underLastIf(location: Scope, then: (scope: Scope) => Program): Program {
  const branches = lastingIfs(location).map((scope, at) =>
    branch(
      equals(state.LAST_IF, String(at + 1)),
      lazily(() => then(scope)),
      scope.origins,
    ),
  );
  return [...branches.reverse(), ...lazily(() => then(location))];
}

/** Every way through the result ends in one of the exits. */
export function script(visit: Visit, scope: Scope, exits: Exits): Program {
  if (scope.entries.some(isScript)) return new Script(visit, scope, exits).whole();
  return [...fileVariables(visit, scope), ...refererCheck(visit, scope), ...exits.stop()];
}

/** Each rewrite without a flag that gets a way of its own can double the routes. */
const MOST_FORKS = 3;

class Script {
  private readonly ifs: readonly Scope[];
  private readonly flagless: readonly Setting<Rewrite>[];

  constructor(
    private readonly visit: Visit,
    private readonly owner: Scope,
    private readonly exits: Exits,
  ) {
    this.ifs = lastingIfs(owner);
    const blocks = [owner, ...owner.written(REWRITE.if).flatMap(({ scope }) => scope ?? [])];
    this.flagless = blocks.flatMap((block) => block.written(REWRITE.rewrite)).filter(({ meaning }) => !meaning.flag);
  }

  whole(): Program {
    const entries = this.owner.entries.filter(isScript);
    const opening = [
      ...(this.ifs.length ? [state.lower(state.LAST_IF)] : []),
      ...(this.flagless.length || this.owner.written(REWRITE.break).length ? [state.lower(state.CHANGED)] : []),
      ...fileVariables(this.visit, this.owner),
      ...refererCheck(this.visit, this.owner),
    ];
    return [...opening, ...this.sequence(entries, this.owner, () => this.ending()), ...this.ending()];
  }

  private ending(): Program {
    const stop = lazily(() => this.exits.stop());
    const [first] = this.flagless;
    if (!first || this.owner.context === 'server') return stop;
    const turn = { origin: first.directive, isOpen: this.flagless.some(({ meaning }) => meaning.isOpen) };
    return [
      branch(
        state.isRaised(state.CHANGED),
        lazily(() => this.exits.search(turn)),
        [],
      ),
      ...stop,
    ];
  }

  /** The result falls through; `after` is all that follows it, for the ways that go on by themselves. */
  private sequence(entries: readonly Entry[], block: Scope, after: () => Program): Statement[] {
    return entries.flatMap((entry, at) => {
      const rest = (): Program => [...this.sequence(entries.slice(at + 1), block, after), ...after()];
      return lazily(() => this.statement(entry, block, rest));
    });
  }

  private statement(entry: Entry, block: Scope, rest: () => Program): Program {
    const { visit, exits } = this;
    if ('role' in entry)
      return heldUp(
        visit,
        block,
        block.obstacles.filter(isScript).map(({ directive }) => directive),
      );
    block.use([entry]);
    if (isSetting(entry, REWRITE.rewrite)) return this.rewrite(entry, block, rest);
    const { variables } = visit.config;
    if (isSetting(entry, REWRITE.if)) return [...variables.remember(entry.node.args), ...this.conditional(entry, rest)];
    if (isSetting(entry, REWRITE.set)) {
      const { name, text } = entry.meaning;
      return [...variables.remember([text]), ...this.set(name, text, entry.directive)];
    }
    if (!isSetting(entry, REWRITE.return))
      return [state.put(state.MOVED, concat(state.MOVED, state.CHANGED)), ...exits.stop()];
    const { status, text } = entry.meaning;
    return this.answer(
      block,
      { status, text: text ? requestText({ ...visit, returning: status }, text, entry.directive) : undefined },
      entry.directive,
    );
  }

  private answer(block: Scope, what: Answer, origin: Directive): Program {
    const send = (scope: Scope): Program => this.exits.answer(scope, what, [origin]);
    return block === this.owner ? underLastIf(block, send) : send(block);
  }

  private set(name: string, text: string, origin: Directive): Program {
    const value = requestText(this.visit, text, origin);
    if (name === 'limit_rate') this.visit.config.ledger.note([origin], NGINX_UNREAD.bandwidth());
    if (name !== 'args') return this.visit.config.variables.assign(name, value, [origin]);
    return [...state.putArgs(value, [origin]), state.put(state.SENT_PATH, state.URI)];
  }

  private conditional({ meaning, scope, directive }: Setting<Question>, rest: () => Program): Program {
    if (!scope) return [];
    const number = this.ifs.indexOf(scope) + 1;
    const body = [
      ...(number ? [state.put(state.LAST_IF, literal(String(number)))] : []),
      ...this.sequence(scope.entries.filter(isScript), scope, rest),
    ];
    const asked = ask(this.visit, meaning, directive, (when, search) => {
      if (!search) return [branch(when, body, [directive])];
      const [kept, dropped] = [keepGroups(this.visit, search, directive), dropGroups(this.visit)];
      const holds = afterIndex(this.visit, search.holds);
      return [
        meaning.negated
          ? branch(not(holds), [...dropped, ...body], [directive], kept)
          : branch(holds, [...kept, ...body], [directive], dropped),
      ];
    });
    return [...fileVariables(this.visit, this.owner), ...asked];
  }

  private rewrite({ meaning, directive }: Setting<Rewrite>, block: Scope, rest: () => Program): Program {
    const { visit } = this;
    const search = visit.config.patterns.searchPath({ source: meaning.regex, ignoreCase: false }, state.URI, directive);
    const when: Condition = afterIndex(visit, search.holds);
    const then = (): Program => {
      if (typeof meaning.flag === 'number') {
        const text: Value = redirectUrl(visit, meaning, search, directive);
        return this.answer(block, { status: meaning.flag, text }, directive);
      }
      const { uri, args } = rewriteTarget(visit, meaning, search, directive);
      return [
        ...visit.config.variables.remember([meaning.path, meaning.query ?? '']),
        ...state.putTarget(uri, args, [directive]),
        ...this.afterRewrite(meaning, directive, rest),
      ];
    };
    return [
      branch(
        when,
        lazily(() => [...keepGroups(visit, search, directive), ...then()]),
        [directive],
        dropGroups(visit),
      ),
    ];
  }

  private afterRewrite({ flag, isOpen }: Rewrite, origin: Directive, rest: () => Program): Program {
    if (flag === 'break') return [state.raise(state.MOVED), ...this.exits.stop()];
    if (flag === 'last') return this.exits.search({ origin, isOpen });
    const forks = !isOpen || this.flagless.filter(({ meaning }) => meaning.isOpen).length <= MOST_FORKS;
    return [state.raise(state.CHANGED), ...(forks ? rest() : [])];
  }
}
