export { traceLayers } from './trace-layers';
