import { traceLayers } from 'chainware/otel';

export const stop: () => void = traceLayers();
