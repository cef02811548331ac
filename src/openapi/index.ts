// With `declaration`, the compiler can only name our types through an entry that it has loaded.
// eslint-disable-next-line @typescript-eslint/triple-slash-reference
/// <reference path="../index.ts" preserve="true" />
export { operation, type Operation as OperationOptions } from './operation';
export { toOpenApi, type OpenApiDocument } from './to-openapi';
