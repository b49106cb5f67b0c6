import type { FeatureFactory } from './context.js';

export const statistics: FeatureFactory = () => ({});
