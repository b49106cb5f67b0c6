// Error pages that are one fixed answer: Envoy rewrites its own reply.
import { groupBy } from '../../model/collections.js';
import type { Value } from '../../model/expression.js';
import type { Failure } from '../../model/proxy.js';
import type { Recovery, Respond, Rule, Rules } from '../../model/rule.js';
import { EMPTY } from '../../model/values.js';
import { FILES } from '../../report/catalogue/files.js';
import { from } from '../annotation.js';
import { celString } from '../expression/escape.js';
import { celFilter } from '../log/logger.js';
import { OVERWRITE, unlessEmpty, type Settings } from '../resources.js';
import { Sharing } from '../sharing.js';
import { afterForwarding, type HttpContext } from './context.js';
import { failureFilter } from './failures.js';

/** A refusal or a redirect with the proxy's stock page keeps its status, even as the page for another error. */
export const keepsStatus = ({ status, body, bodyFile }: Respond): boolean => status >= 300 && !body && !bodyFile;

export function statusOf(page: Respond, { status }: Recovery<Rules>, error: number): number {
  if (status === 'own' || keepsStatus(page)) return page.status;
  return status === 'error' ? error : status;
}

/** The statuses that Envoy's filters may answer with, on the rule's route. */
function refusalsOf({ outcome, steps }: Rule): number[] {
  const ofSteps = steps.flatMap((step) => {
    if (step.kind === 'ask') return [401, 403, 500];
    return step.kind === 'rateLimit' ? step.status : step.kind === 'bodyLimit' && step.bytes ? 413 : [];
  });
  return outcome.kind === 'file' ? [...ofSteps, 403, 404, 405] : ofSteps;
}

/** The errors that Envoy itself may answer with, on the rule's route. */
export function errorsOf(rule: Rule, { listener }: HttpContext): number[] {
  return [
    ...new Set([...refusalsOf(rule), ...(rule.outcome.kind === 'forward' ? Object.values(listener.failures) : [])]),
  ];
}

/** What a value is when none of its special cases applies. */
function usualText(value: Value): string | undefined {
  if (value.kind === 'lookup') return usualText(value.fallback);
  if (value.kind === 'choice') return usualText(value.otherwise);
  return value.kind === 'literal' ? value.text : undefined;
}

/** One page with one status, for one error, on some routes. */
interface Use {
  readonly error: number;
  readonly mapper: Settings;
  readonly routes: string[];
}

/** Not worth a YAML anchor. */
const SHORT_TEXT = 80;
const BY_FILTER = "!response.code_details.matches('^direct_response|upstream|^dns')";
const TIMED_OUT = "response.code_details.contains('connection_timeout')";

export class ErrorPages {
  private readonly uses = new Map<string, Use>();
  /** How many routes can meet each error. */
  private readonly exposed = new Map<number, number>();
  private readonly refusals = new Set<number>();
  private readonly sharing = new Sharing();

  constructor(private readonly context: HttpContext) {}

  /** Counts a route among those that can meet its errors. */
  expose(rule: Rule): void {
    for (const error of errorsOf(rule, this.context)) this.exposed.set(error, (this.exposed.get(error) ?? 0) + 1);
    for (const error of refusalsOf(rule)) this.refusals.add(error);
  }

  /** Returns false if Envoy cannot compute the page. */
  add(routeName: string, rule: Rule, recovery: Recovery<Rules>, page: Respond): boolean {
    const content = this.contentOf(page, rule, recovery);
    if (!content) return false;
    for (const error of recovery.statuses) {
      const mapper = from(recovery.origins, 'error page', { status_code: statusOf(page, recovery, error), ...content });
      const key = JSON.stringify([error, mapper]);
      const use: Use = this.uses.get(key) ?? { error, mapper, routes: [] };
      use.routes.push(routeName);
      this.uses.set(key, use);
    }
    return true;
  }

  get mappers(): Settings[] {
    // A login that Envoy's own filter checks is no step of its rule, so its 401 was not counted.
    const hasLogins = this.context.has('authenticated');
    const scopeOf = ({ error, routes }: Use): string[] =>
      routes.length === this.exposed.get(error) && !(error === 401 && hasLogins) ? [] : routes;
    const groups = groupBy(this.uses.values(), (use) => JSON.stringify([use.mapper, scopeOf(use)]));
    return [...groups.values()].map((uses) => ({
      filter: this.filterFor(
        uses.map(({ error }) => error),
        scopeOf(uses[0]),
      ),
      ...uses[0].mapper,
    }));
  }

  private contentOf(
    { headers, body = EMPTY, bodyFile }: Respond,
    rule: Rule,
    { origins }: Recovery<Rules>,
  ): Settings | undefined {
    const { expressions, ledger } = this.context;
    const moment = afterForwarding(rule, this.context, origins);
    const type = headers.find(([name]) => name === 'content-type')?.[1];
    const lines = headers
      .filter(([key]) => key !== 'content-type' && key !== 'content-length')
      .map(([key, value]) => ({
        header: { key, value: expressions.format(value, moment) },
        append_action: OVERWRITE,
      }));
    const text = body.kind === 'literal' ? '%LOCAL_REPLY_BODY%' : expressions.format(body, moment);
    if (text === undefined || lines.some(({ header }) => header.value === undefined)) return undefined;
    if (bodyFile) ledger.needsFile(bodyFile, 'content');
    if (type && type.kind !== 'literal') ledger.note(origins.slice(0, 1), FILES.pageType());
    const content_type = type && usualText(type);
    const format = {
      content_type,
      text_format_source: { inline_string: text },
      omit_empty_values: body.kind !== 'literal' || undefined,
    };
    return {
      headers_to_add: unlessEmpty(lines),
      body: bodyFile ? { filename: bodyFile } : body.kind === 'literal' ? this.text(body.text) : undefined,
      body_format_override: content_type || body.kind !== 'literal' ? format : undefined,
    };
  }

  private text(inline_string: string): Settings {
    return inline_string.length > SHORT_TEXT ? this.sharing.share('page', { inline_string }) : { inline_string };
  }

  /** Only the first mapper that fits applies, so this must pick the failures that later ones would give these statuses. */
  private filterFor(errors: readonly number[], routes: readonly string[]): Settings {
    const { failures } = this.context.listener;
    const caught = (Object.keys(failures) as Failure[]).filter((failure) => errors.includes(failures[failure]));
    const flags = caught.flatMap(
      (failure) => (failureFilter(failure).response_flag_filter as { flags: string[] } | undefined)?.flags ?? [],
    );
    const refusals = errors.filter((error) => this.refusals.has(error));
    const others = [
      ...(caught.includes('connectTimeout') && !caught.includes('refused') ? [TIMED_OUT] : []),
      ...(refusals.length ? [`response.code in [${refusals.join(', ')}] && ${BY_FILTER}`] : []),
    ];
    const causes = [
      ...(flags.length ? [{ response_flag_filter: { flags } }] : []),
      ...(others.length ? [celFilter(others.join(' || '))] : []),
    ];
    const limits = [
      ...(routes.length ? [`xds.route_name in [${routes.map(celString).join(', ')}]`] : []),
      ...(caught.includes('refused') && !caught.includes('connectTimeout') ? [`!${TIMED_OUT}`] : []),
    ];
    const cause = causes.length > 1 ? { or_filter: { filters: causes } } : (causes[0] ?? {});
    return limits.length ? { and_filter: { filters: [celFilter(limits.join(' && ')), cause] } } : cause;
  }
}
