import type { FeatureFactory } from './context.js';

export const dynamicUpstream: FeatureFactory = () => ({});
