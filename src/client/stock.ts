import { note } from '../core/annotations';
import type { Interceptor } from './types';

export const stock = (name: string, interceptor: Interceptor, tags: string[] = []): Interceptor =>
  note(interceptor, { name, tags, side: 'client', stock: name });
