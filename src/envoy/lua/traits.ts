// What decides how an expression is compiled.
import { remembering } from '../../model/remember.js';
import { operandsOf, type Expression } from '../../model/walk.js';

function isNotable(node: Expression): boolean {
  if (node.kind === 'convert') return node.conversion.kind === 'urlDecode';
  return node.kind === 'part' ? node.part === 'basicUser' : COSTLY.includes(node.kind);
}

const COSTLY = ['authenticated', 'exists', 'serversUp'];

/** The nodes within an expression that are costly or that decode text. */
export const notablesIn = remembering((node: Expression): readonly Expression[] => [
  ...new Set([...(isNotable(node) ? [node] : []), ...operandsOf(node).flatMap(notablesIn)]),
]);

/** It hashes a password, touches the disk or waits, and so must not run for requests that do not need it. */
export const isCostly = (node: Expression): boolean => notablesIn(node).some(({ kind }) => COSTLY.includes(kind));

/** Envoy lets no line break into a header or a target, but decoding can make one. */
export const mayHoldControls = (node: Expression): boolean =>
  notablesIn(node).some(({ kind }) => !COSTLY.includes(kind));
