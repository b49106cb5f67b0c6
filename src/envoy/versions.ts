/** The first Envoy that takes each setting which 1.36 does not. */
export const SINCE = {
  invertedAddressMatch: '1.40',
  rerouteOnFilterState: '1.40',
  celStringFunctions: '1.40',
  pathRewrite: '1.40',
  hostRewrite: '1.40',
  bodyFormat: '1.40',
} as const;
