// What decides how an expression is compiled.
import { operandsOf, type Expression } from '../../model/walk.js';

const found = new WeakMap<Expression, readonly Expression[]>();

function isNotable(node: Expression): boolean {
  if (node.kind === 'convert') return node.conversion.kind === 'urlDecode';
  return node.kind === 'part' ? node.part === 'basicUser' : COSTLY.includes(node.kind);
}

const COSTLY = ['authenticated', 'exists', 'serversUp'];

/** The nodes within an expression that are costly or that decode text. */
export function notablesIn(node: Expression): readonly Expression[] {
  let notables = found.get(node);
  if (!notables) {
    notables = [...new Set([...(isNotable(node) ? [node] : []), ...operandsOf(node).flatMap(notablesIn)])];
    found.set(node, notables);
  }
  return notables;
}

/** It hashes a password, touches the disk or waits, and so must not run for requests that do not need it. */
export const isCostly = (node: Expression): boolean => notablesIn(node).some(({ kind }) => COSTLY.includes(kind));

/** Envoy lets no line break into a header or a target, but decoding can make one. */
export const mayHoldControls = (node: Expression): boolean =>
  notablesIn(node).some(({ kind }) => !COSTLY.includes(kind));
