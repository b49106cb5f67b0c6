import type { FeatureFactory } from './context.js';

export const authentication: FeatureFactory = () => ({});
