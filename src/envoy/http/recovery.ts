import type { FeatureFactory } from './context.js';

export const recovery: FeatureFactory = () => ({});
