import type { FeatureFactory } from './context.js';

export const timeouts: FeatureFactory = () => ({});
