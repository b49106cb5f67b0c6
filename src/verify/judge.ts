// Tells a difference that the report declared from one that it did not, and finds the line that it is about.
import { trail } from '../explain/explain.js';
import type { Directive } from '../model/directive.js';
import { normalisePath } from '../model/evaluate-request.js';
import type { Rule } from '../model/rule.js';
import type { Compilation } from '../pipeline.js';
import type { DirectiveReport } from '../report/report.js';
import type { Mismatch } from './compare.js';
import type { Removal } from './copy/stage.js';
import { NO_ANSWER } from './facts.js';
import { names } from './names.js';
import type { Trial } from './play.js';
import { requestOf } from './probes/probe.js';

export interface Judgement {
  readonly line: Directive;
  /** What the report says of it. Left out if the difference is unexpected. */
  readonly declaration?: { readonly code: string; readonly message: string };
}

/** Losing these does not send a request another way. */
const NEVER_STEER = names(`
  *log*, *timeout*, *buffer*, *cache*, *ssl*, *cipher*, tune.*, *hash*, gzip*, brotli*, compression *, keepalive*, *maxconn, max*,
  option *chk, option *-check, http-check *, tcp-check *, resolver*, nameserver, hold *, stats socket, capture *, limit_*, add_header,
  proxy_set_header, proxy_hide_header, more_*, expires, charset*, sub_filter*, server_tokens, http-re* *-header, http-after-response *-header,
  balance, least_conn, cookie, errorfile*, option forwardfor, etag, stick-table, * track-sc*, lua-load*, load_module, worker_*`);

/** The approximations under which a request may end otherwise. The others change a detail of it at most. */
const MAY_STEER = names(`
  ask-by-ext-authz, satisfy-any, refusal-widened, close-with-answer, plain-refusal, rate-*, local-counts, header-size
  balance*, *-by-hash, *-hash-key, first-server-rule, counted-as-up, tracked, no-stream-failover, sticky-unchecked, dynamic-cookie
  handshake-accepted, ignored-errors, not-strict, verify-code, one-line-name, no-wait, unmasked-ipv6, per-listener
  lines-as-items, middle-occurrences, restricted-names, invalid-headers, session-variable, variable-differs, absolute-url
  path-not-decoded, slashes-merged, target-escaped, rewrite-chain, page-by-redirect, page-read-at-start, upstream-errors-pass
  subrequest-error-page, refusal-after-redirect, last-answer
  own-statistics, own-metrics, envoy-statistics, status-page, option-lost, unknown-*`);

/** The approximations under which an answer has other headers or another body, whichever they are. */
const OTHER_PAGE = names('page-headers, empty-monitor-page');

/** Directives that change a response or a request without naming the header. */
const SIDE_EFFECTS: readonly (readonly [aspect: RegExp, directives: RegExp])[] = [
  [/encoding$|vary$/, names('gzip*, gunzip, brotli*, zstd*, compression *, filter compression')],
  [
    /(content-type|^body)$/,
    names(
      'charset*, return, types, default_type, sub_filter*, ssi*, autoindex*, errorfile*, http-error, error_page, *_body, stub_status, empty_gif, stats *',
    ),
  ],
  [/cookie$|cache-control$/, names('cookie, proxy_cookie_*, userid*, dynamic-cookie-key')],
  [/(expires|cache-control)$/, names('expires')],
  [
    /(location|refresh)$/,
    names('proxy_redirect, absolute_redirect, *_in_redirect, * redirect, redirect, return, rewrite'),
  ],
  [
    /^(target|method)$/,
    names(
      'rewrite, proxy_pass, proxy_method, * set-path*, * set-uri, * set-query, * replace-*, * normalize-uri, * set-method, merge_slashes, req*',
    ),
  ],
  [/^request header \S*_/, names('ignore_invalid_headers, underscores_in_headers, option http-restrict-req-hdr-names')],
  [/^request body$/, names('proxy_set_body, proxy_pass_request_body')],
  [
    /^(transport|protocol|certificate)$/,
    names('server, default-server, bind, listen, http2, *ssl*, proxy_protocol, grpc_pass'),
  ],
  [/^servers$/, names('balance, server*, default-server, stick *, *hash*, random, least_*')],
  [/^side request/, names('mirror*, auth_request*')],
];

const pathOf = ({ probe }: Trial): string => probe.target.replace(/\?.*/, '');

/** A notice holds for the whole configuration, so each is believed only for what it is about. */
const NOTICES: Readonly<Record<string, (trial: Trial, aspect: string) => boolean>> = {
  'other-upgrades': ({ probe }) => probe.headers.some(([name, value]) => name === 'upgrade' && value !== 'websocket'),
  'unseen-headers': ({ probe }) => probe.headers.some(([name]) => /^(connection|upgrade|expect)$/.test(name)),
  'host-lists': ({ probe }) => probe.headers.some(([name, value]) => name === 'host' && value.includes(',')),
  'paths-not-normalised': (trial) => normalisePath(pathOf(trial)) !== pathOf(trial),
  'malformed-paths': (trial) => normalisePath(pathOf(trial)) === undefined,
  'cookie-commas': ({ probe }) => probe.headers.some(([name, value]) => name === 'cookie' && value.includes(',')),
  'header-commas': ({ probe }) => probe.headers.some(([, value]) => /,(?! )/.test(value)),
  'grpc-replies': ({ envoy }) => envoy.has('response header grpc-status') && !envoy.has('upstream'),
  'hop-by-hop-headers': ({ envoy }, aspect) => / x-envoy-/.test(aspect) && !envoy.has(aspect),
  'default-root': ({ source, envoy, evaluation }) =>
    !source.has('upstream') && envoy.get('status') === '404' && evaluation?.response?.status === 404,
  'post-to-folder': (trial) =>
    trial.probe.method === 'POST' &&
    pathOf(trial).endsWith('/') &&
    trial.source.get('status') === '403' &&
    trial.envoy.get('status') === '405',
  'missing-page': ({ source, envoy }, aspect) =>
    aspect.startsWith('response header') &&
    !source.has(aspect) &&
    !envoy.has('upstream') &&
    envoy.get('status') === '404',
  'certificate-choice': (_, aspect) => aspect === 'certificate',
  'certificates-by-own-names': (_, aspect) => aspect === 'certificate',
  compression: (_, aspect) => aspect === 'response header vary',
};

const headerOf = (aspect: string): string | undefined => /header (\S+)$/.exec(aspect)?.[1];
const mentions = (text: string | undefined, header: string): boolean =>
  (text ?? '')
    .toLowerCase()
    .split(/[^\w-]+/)
    .includes(header);

function bears(
  { name, text, message, verdict, blocks }: DirectiveReport,
  codes: readonly string[],
  aspect: string,
): boolean {
  if (aspect === 'status' || aspect === 'upstream')
    return (
      blocks === true ||
      codes.some((code) => MAY_STEER.test(code)) ||
      (verdict === 'unmapped' && !NEVER_STEER.test(name))
    );
  const header = headerOf(aspect);
  if (/^(response header|body)/.test(aspect) && codes.some((code) => OTHER_PAGE.test(code))) return true;
  if (header && header !== name && (mentions(text, header) || mentions(message, header))) return true;
  // Nobody knows what an untranslated rule or hook does to headers.
  if (header && verdict === 'unmapped' && /^(req|rsp)|lua|^js_|proxy_pass_request_headers/.test(name)) return true;
  return SIDE_EFFECTS.some(([aspects, directives]) => aspects.test(aspect) && directives.test(name));
}

/** The source refused, and Envoy let it through. */
function opens({ source, envoy }: Trial): boolean {
  const refused = ['401', '403'].includes(source.get('status') ?? '') || source.get('status') === NO_ANSWER;
  return refused && !source.has('upstream') && (envoy.has('upstream') || /^2/.test(envoy.get('status') ?? ''));
}

function originsAround({ outcome, recoveries = [], compression, steps }: Rule): Directive[] {
  const pool = outcome.kind === 'forward' ? outcome.pool : undefined;
  return [
    ...[pool, pool?.cookie, compression, ...(pool?.servers ?? []), ...recoveries, ...steps].flatMap(
      (one) => one?.origins ?? [],
    ),
    ...(outcome.kind === 'block' ? [outcome.cause] : []),
  ];
}

function linesNear({ probe, evaluation }: Trial): Set<Directive> {
  const passed = probe.listener && evaluation ? trail(probe.listener, requestOf(probe), evaluation).keys() : [];
  const around = evaluation?.passages.flatMap(({ rule }) => originsAround(rule)) ?? [];
  return new Set([probe.door.origin, ...passed, ...around]);
}

/** The line that edits the header, or else the one that ends the request. */
function lineFor({ probe, evaluation }: Trial, aspect: string): Directive {
  const header = headerOf(aspect);
  const steps = aspect.startsWith('response') ? evaluation?.responseSteps : evaluation?.passages.at(-1)?.steps;
  const edit = steps?.findLast(({ step }) => step.kind !== 'assign' && 'name' in step && step.name === header)?.step;
  const admission = evaluation?.passages.length ? undefined : probe.listener?.admit;
  return (edit ?? evaluation?.passages.at(-1)?.rule ?? admission)?.origins[0] ?? probe.door.origin;
}

export class Judge {
  private readonly losses = new Map<Directive, DirectiveReport>();
  private readonly takenOut: ReadonlySet<Directive | undefined>;

  constructor(
    private readonly compilation: Compilation,
    removals: readonly Removal[],
  ) {
    this.takenOut = new Set(removals.map(({ directive }) => directive));
    for (const entry of compilation.report.directives) {
      const directive = compilation.ledger.directiveAt(entry);
      if (directive && (entry.verdict === 'approximated' || entry.verdict === 'unmapped'))
        this.losses.set(directive, entry);
    }
  }

  judge(trial: Trial, { aspect }: Mismatch): Judgement {
    const line = lineFor(trial, aspect);
    // The report speaks of the translation, and excuses nothing that an edit brought in.
    if (trial.inherited && !trial.inherited.includes(aspect)) return { line };
    const cause = this.blockerOf(trial) ?? this.causeOf(trial, aspect, line);
    const notice = this.compilation.report.notices.find(({ code }) => !opens(trial) && NOTICES[code]?.(trial, aspect));
    const { code, message } = (cause && this.losses.get(cause)) ?? notice ?? {};
    return { line: cause ?? line, declaration: code && message ? { code, message } : undefined };
  }

  /** The line in whose place Envoy refused. */
  private blockerOf({ evaluation, envoy }: Trial): Directive | undefined {
    const outcome = evaluation?.passages.at(-1)?.rule.outcome;
    const isRefusal = ['503', NO_ANSWER].includes(envoy.get('status') ?? '');
    return outcome?.kind === 'block' && isRefusal && this.losses.has(outcome.cause) ? outcome.cause : undefined;
  }

  /** A line that the report calls less than mapped, that bears on the aspect, and that the request came by. */
  private causeOf(trial: Trial, aspect: string, likeliest: Directive): Directive | undefined {
    const near = linesNear(trial);
    const blocks = new Set([...near].flatMap((directive) => this.blocksAround(directive)));
    const isInForce = (directive: Directive, { verdict, blocks: refuses }: DirectiveReport): boolean => {
      const within = this.within(directive);
      if (within && !blocks.has(within) && !/^(defaults|global)$/.test(within.name)) return false;
      // A line that the copy lacks too explains no difference, unless a stand-in or a refusal took its place.
      if (this.takenOut.has(directive))
        return refuses ?? trial.source.get('upstream')?.includes(directive.name) ?? false;
      return refuses ?? (verdict === 'unmapped' || !/^(status|upstream)$/.test(aspect));
    };
    const causes = [...this.losses].flatMap(([directive, entry]) => {
      const codes = this.compilation.ledger.entries.get(directive)?.findings.map(({ code }) => code) ?? [];
      const mayOpen = entry.waived ?? codes.some((code) => code.startsWith('rate-'));
      const fits = bears(entry, codes, aspect) && (mayOpen || !opens(trial));
      return fits && (near.has(directive) || isInForce(directive, entry)) ? [directive] : [];
    });
    return causes.find((one) => one === likeliest) ?? causes.find((one) => near.has(one)) ?? causes[0];
  }

  private within(directive: Directive): Directive | undefined {
    return this.compilation.ledger.entries.get(directive)?.within;
  }

  private blocksAround(directive: Directive | undefined): Directive[] {
    return directive ? [directive, ...this.blocksAround(this.within(directive))] : [];
  }
}
