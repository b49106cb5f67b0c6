import type { FeatureFactory } from './context.js';

export const delay: FeatureFactory = () => ({});
