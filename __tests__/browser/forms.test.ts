/** Needs chromium: `npm run test:browser`. */
import { validate } from 'chainware/wrappers';
import multer from 'multer';
import { z } from 'zod';
import { expresses, listen } from '../helpers/hosts';
import { openPage } from './page';

const Order = z.object({
  gift: z.boolean().default(false),
  express: z.boolean().default(false),
  count: z.int().default(1),
  day: z.date().optional(),
  note: z.string(),
  size: z.array(z.int()),
});

const formWith = (attributes) => `<form action="/order" ${attributes}>
  <input type="checkbox" name="gift" checked><input type="checkbox" name="express">
  <input type="number" name="count"><input type="date" name="day"><input name="note">
  <select name="size[]" multiple><option selected>1<option>2<option selected>3</select><button>Order</button></form>`;

test.each(expresses)(
  'on %s, forms and jQuery pass as a browser sends them',
  async (_name, express) => {
    const app = express().use(express.urlencoded({ extended: false }), multer().none());
    app.get('/', (req, res) => res.send(formWith(req.query.with ?? '')));
    app.get('/order', validate({ query: Order }), (req, res) =>
      res.type('text').send(JSON.stringify(req.query)),
    );
    app.post('/order', validate({ body: Order }), (req, res) =>
      res.type('text').send(JSON.stringify(req.body)),
    );
    const [{ url }, page] = [await listen(app), await openPage()];
    const order = { gift: true, express: false, count: 1, note: '', size: [1, 3] };

    for (const attributes of [
      'method=get',
      'method=post',
      'method=post enctype=multipart/form-data',
    ]) {
      await page.goto(`${url}/?with=${encodeURIComponent(attributes)}`);
      await page.click('button');
      await page.waitForURL(/order/);
      expect(JSON.parse(await page.textContent('body'))).toEqual(order);
    }
    await page.goto(url);
    await page.addScriptTag({ path: require.resolve('jquery') });
    for (const method of ['get', 'post'])
      expect(
        JSON.parse(await page.evaluate(`$.${method}('/order', ${JSON.stringify(order)}).then()`)),
      ).toEqual(order);
  },
  60_000,
);
