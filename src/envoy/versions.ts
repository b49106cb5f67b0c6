/** The first Envoy that takes each setting which 1.36 does not. */
export const SINCE = {
  invertedAddressMatch: '1.38',
  rerouteOnFilterState: '1.38',
  celStringFunctions: '1.40',
  pathRewrite: '1.37',
  hostRewrite: '1.37',
  bodyFormat: '1.37',
  hashableState: '1.38',
  compressedTypes: '1.40',
  bodySizeLimit: '1.40',
  fileServer: '1.38',
  localReplyMatch: '1.38',
  authorizationPath: '1.38',
  basicAuthRealm: '1.40',
} as const;
