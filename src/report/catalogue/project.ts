import { warning } from '../finding.js';

export const PROJECT = {
  mappedToNothing: (from: string) =>
    warning('mapped-to-nothing', `The place given for ${from} does not exist on this machine.`),
  holdsSecrets: () =>
    warning(
      'holds-secrets',
      'The Envoy configuration holds a password, token or key of the source. Store it as you store the source.',
    ),
};
