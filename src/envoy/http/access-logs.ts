import type { FeatureFactory } from './context.js';

export const accessLogs: FeatureFactory = () => ({});
