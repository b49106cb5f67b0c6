import type { FeatureFactory } from './context.js';

export const mirror: FeatureFactory = () => ({});
