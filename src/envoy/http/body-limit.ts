import type { FeatureFactory } from './context.js';

export const bodyLimit: FeatureFactory = () => ({});
