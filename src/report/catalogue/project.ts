import { warning } from '../finding.js';

export const PROJECT = {
  holdsSecrets: () =>
    warning(
      'holds-secrets',
      'The Envoy configuration holds a password, token or key of the source. Store it as you store the source.',
    ),
};
