/** Warns where a request that follows the document would be refused or misread by `validate`. */
import type { Part } from '../audit/steps';
import type { Json } from '../shared/json-schema';
import type { Describer } from './describer';
import { entriesOf } from './json';
import { fieldsOf, hasType, schemasFor, type Field } from './parameters';

/** The fields of a part whose text `validate` reads. One that converts for itself may take any spelling. */
const fieldsRead = (part: string, parts: readonly Part[], describer: Describer): Field[] =>
  schemasFor(part, parts, describer).flatMap(({ schema, remarks }) =>
    fieldsOf(schema, describer).filter(
      ({ name }) =>
        !remarks.some(({ kind, path }) => kind === 'converts' && (path.join() || name) === name),
    ),
  );

/** Whether a parameter's or an encoding's style puts a whole list in one text. */
const isJoined = ({ style = 'form', explode = style === 'form' }: Json): boolean =>
  !explode && style !== 'deepObject';

function checkLists(
  part: string,
  styles: [string, unknown][],
  fields: Field[],
  describer: Describer,
): void {
  for (const [name, style] of styles) {
    const field = fields.find((each) => each.name === name);
    if (!field || !hasType('array', field.schema, describer) || !isJoined(style as Json)) continue;
    describer.warn(
      `${part}.${name} is sent as one text, which validate reads as one item. Remove its explode and style, or split the text in the schema, as with z.preprocess().`,
    );
  }
}

function checkMultipart(fields: Field[], describer: Describer): void {
  for (const { name, schema } of fields) {
    const [own, item] = [
      describer.resolve(schema),
      describer.resolve(describer.resolve(schema).items),
    ];
    if (own.format === 'binary' || item.format === 'binary') {
      describer.warn(
        `body.${name} is a file, which multer puts in req.file or req.files, where validate does not see it. Take it out of the schema, and describe it in operation({ requestBody }).`,
      );
    } else if ([own, item].some((each) => hasType('object', each, describer))) {
      describer.warn(
        `body.${name} is an object, which a multipart body carries as JSON text. Parse that in the schema, as with z.preprocess().`,
      );
    }
  }
}

export function checkSpellings(
  parts: readonly Part[],
  parameters: readonly Json[],
  body: Json | undefined,
  describer: Describer,
): void {
  const inQuery = parameters.filter((each) => each.in === 'query');
  const styles = inQuery.map((each): [string, unknown] => [String(each.name), each]);
  checkLists('query', styles, fieldsRead('query', parts, describer), describer);
  for (const [type, media] of entriesOf(body?.content)) {
    if (!/form/.test(type)) continue;
    const fields = fieldsRead('body', parts, describer);
    checkLists('body', entriesOf((media as Json).encoding), fields, describer);
    if (type === 'multipart/form-data') checkMultipart(fields, describer);
  }
}
