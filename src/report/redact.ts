import type { Ledger } from './ledger.js';
import { isSecretName, MAY_HOLD_SECRET, secretsIn } from './secret-shapes.js';
import { literalMask, secretMask, secretsInFiles } from './secrets.js';

/** Completes the ledger's secrets with those that no front end knew for one, and masks them in its directives. */
export function redact(
  { entries, secrets }: Ledger,
  sources: ReadonlyMap<string, string>,
  env: Readonly<Record<string, string | undefined>>,
): void {
  const texts = [...sources.values()];
  for (const [name, value] of Object.entries(env)) {
    if (value && isSecretName(name) && !value.startsWith('/') && texts.some((text) => text.includes(name)))
      secrets.add(value);
  }
  for (const secret of secretsInFiles(new Map([...sources].filter(([, text]) => MAY_HOLD_SECRET.test(text)))))
    secrets.add(secret);
  for (const { directive } of entries.all) for (const { secret } of secretsIn(directive.text)) secrets.add(secret);
  if (!secrets.size) return;
  const mask = secretMask(secrets);
  // In place, since the model and the resources point at these very objects.
  for (const { directive } of entries.all) Object.assign(directive, { text: mask(directive.text) });
}

export function holdsAny(output: object, secrets: ReadonlySet<string>): boolean {
  if (!secrets.size) return false;
  const text = JSON.stringify(output);
  return literalMask(secrets)(text) !== text;
}
