import { approximated, difference, unmapped } from '../finding.js';

const remedy = (lua: boolean): string =>
  lua ? 'Add it with an Envoy filter of your own.' : 'Translate without --no-lua.';

export const ROUTES = {
  removedEarly: (name: string) =>
    approximated(
      'removed-early',
      `It removes ${name} before the other edits of headers, and the log, can read it.`,
      'Delete that header by its name.',
    ),
  inexpressible: (what: string, lua: boolean) =>
    unmapped('inexpressible', `Envoy cannot compute ${what}${lua ? '' : ' without Lua'}.`, remedy(lua)),
  rawPaths: () =>
    difference(
      'paths-not-normalised',
      'Without Lua, paths are matched and forwarded as the client sent them. Where a refusal depends on the path, a request with doubled slashes, dot segments or needless escapes answers 400.',
    ),
  undecodedPath: () =>
    approximated('path-not-decoded', 'Without Lua, a path that is used as a value keeps its percent-escapes.'),
  emptyValue: () =>
    approximated('empty-header', 'Where the header would reach the upstream with an empty value, Envoy leaves it out.'),
  close: () =>
    approximated(
      'close-with-answer',
      'Envoy cannot close a connection without answering: the client gets an empty 444 first.',
    ),
  otherUpgrades: (types: readonly string[]) =>
    difference(
      'other-upgrades',
      `Envoy passes upgrades to ${types.join(', ')}, and answers 403 to other types until they are added to upgrade_configs.`,
    ),
  grpcReplies: () =>
    difference(
      'grpc-replies',
      'To a gRPC request, Envoy gives its own answers (a refusal, a failed upstream) as 200 with a grpc-status.',
    ),
  hopHeaders: () =>
    difference(
      'hop-by-hop-headers',
      'Envoy sends header names in lower case, speaks HTTP/1.1 to HTTP/1 upstreams, adds Date to responses, and drops x-envoy-* control headers, headers named in Connection, and a Referer that is not a plain URL.',
    ),
  unseenHeaders: () =>
    difference(
      'unseen-headers',
      'Rules see Connection and Upgrade only on a request to upgrade, and not on one to h2c. They never see Expect: 100-continue.',
    ),
  lowerCaseNames: () =>
    difference('lower-case-names', 'Envoy sends the header names of its own answers in lower case, and adds Date.'),
  strictTargets: () =>
    difference(
      'strict-targets',
      'Envoy answers 400 to a method that it does not know, and to a target with a fragment or with raw bytes outside ASCII. It reads an absolute target as a Host and a path.',
    ),
  oneHost: () => approximated('one-host', 'Envoy sends every request with one Host, and keeps the one that it has.'),
};
