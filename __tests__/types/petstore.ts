/** The operations of the Swagger Petstore (github.com/swagger-api/swagger-petstore), as a chainware app. */
import { annotate, Chain } from 'chainware';
import { operation, toOpenApi } from 'chainware/openapi';
import { anyOf, apiKey, bearerAuth, recover, validate } from 'chainware/wrappers';
import express from 'express';
import { z } from 'zod';

const id = z.int().meta({ format: 'int64' });
const text = z.string();
const Status = z.enum(['available', 'pending', 'sold']);
const named = (name) => z.object({ id, name: text }).partial().meta({ id: name });
const Pet = z
  .object({
    id: id.optional(),
    name: text,
    category: named('Category').optional(),
    photoUrls: z.array(text),
    tags: z.array(named('Tag')).optional(),
    status: Status.optional(),
  })
  .meta({ id: 'Pet', xml: { name: 'pet' } });
const Order = z
  .object({
    id,
    petId: id,
    quantity: z.int32(),
    shipDate: z.coerce.date(),
    status: z.enum(['placed', 'approved', 'delivered']),
    complete: z.boolean(),
  })
  .partial()
  .meta({ id: 'Order' });
const User = z
  .object({
    id,
    username: text,
    firstName: text,
    lastName: text,
    email: text,
    password: text,
    phone: text,
    userStatus: z.int32(),
  })
  .partial()
  .meta({ id: 'User' });
const ApiResponse = z
  .object({ code: z.int32(), type: text, message: text })
  .partial()
  .meta({ id: 'ApiResponse' });

const oauth = annotate(bearerAuth({ verify: (token) => token === 'token' }), {
  name: 'petstore_auth',
});
const key = annotate(apiKey({ header: 'api_key', verify: (given) => given === 'key' }), {
  name: 'api_key',
});
const op = (operationId, responses) => operation({ operationId, responses });
const query = (shape) => validate({ query: z.object(shape) });
const param = (name, schema) => validate({ params: z.object({ [name]: schema }) });
const body = (schema) => validate({ body: schema });
const found = (res, value) => (value ? res.json(value) : res.sendStatus(404));
const removed = (res, was) => res.sendStatus(was ? 204 : 404);
const one = (schema) => ({ 200: schema, 404: 'There is none.' });
const none = { 204: 'Done.', 404: 'There is none.' };

export function petstore() {
  const [pets, orders, users] = [new Map(), new Map(), new Map()];
  const save = (table, name) => (req, res) =>
    res.json(table.set(req.body[name], req.body).get(req.body[name]));
  const petsThat = (test) => (req, res) =>
    res.json([...pets.values()].filter((pet) => test(pet, req.query)));
  const app = express().use(express.json(), express.urlencoded());
  const [forPets, forStore, forUsers] = ['pet', 'store', 'user'].map(
    (tag) =>
      new Chain(
        recover(),
        operation({ tags: [tag], scopes: tag === 'pet' ? ['write:pets', 'read:pets'] : undefined }),
      ),
  );
  const petId = param('petId', id);

  forPets
    .append(oauth)
    .on(app)
    .post('/pet', op('addPet', { 200: Pet }), body(Pet), save(pets, 'id'))
    .put('/pet', op('updatePet', { 200: Pet }), body(Pet), save(pets, 'id'))
    .get(
      '/pet/findByStatus',
      op('findPetsByStatus', { 200: z.array(Pet) }),
      query({ status: Status.default('available') }),
      petsThat((pet, { status }) => pet.status === status),
    )
    .get(
      '/pet/findByTags',
      op('findPetsByTags', { 200: z.array(Pet) }),
      query({ tags: z.array(text).optional() }),
      petsThat((pet, { tags = [] }) => pet.tags?.some(({ name }) => tags.includes(name))),
    )
    .post(
      '/pet/:petId',
      op('updatePetWithForm', one(Pet)),
      petId,
      query({ name: text.optional(), status: Status.optional() }),
      (req, res) =>
        found(
          res,
          pets.has(req.params.petId) && Object.assign(pets.get(req.params.petId), req.query),
        ),
    )
    .delete(
      '/pet/:petId',
      op('deletePet', none),
      petId,
      validate({ headers: z.object({ api_key: text.optional() }) }),
      (req, res) => removed(res, pets.delete(req.params.petId)),
    )
    .post(
      '/pet/:petId/uploadImage',
      op('uploadFile', { 200: ApiResponse }),
      operation({ requestBody: { content: { 'application/octet-stream': z.file() } } }),
      petId,
      query({ additionalMetadata: text.optional() }),
      express.raw(),
      (req, res) => res.json({ code: req.body.length }),
    );
  forPets
    .on(app)
    .get('/pet/:petId', anyOf(key, oauth), op('getPetById', one(Pet)), petId, (req, res) =>
      found(res, pets.get(req.params.petId)),
    );

  forStore
    .on(app)
    .get(
      '/store/inventory',
      key,
      op('getInventory', { 200: z.record(text, z.int32()) }),
      (_req, res) => res.json({ all: pets.size }),
    )
    .post('/store/order', op('placeOrder', { 200: Order }), body(Order), save(orders, 'id'))
    .route('/store/order/:orderId')
    .get(op('getOrderById', one(Order)), param('orderId', id), (req, res) =>
      found(res, orders.get(req.params.orderId)),
    )
    .delete(op('deleteOrder', none), param('orderId', id), (req, res) =>
      removed(res, orders.delete(req.params.orderId)),
    );

  const session = {
    schema: text,
    headers: { 'X-Rate-Limit': z.int32(), 'X-Expires-After': z.date() },
  };
  forUsers
    .on(app)
    .post('/user', op('createUser', { 200: User }), body(User), save(users, 'username'))
    .post(
      '/user/createWithList',
      op('createUsersWithListInput', { 200: User }),
      body(z.array(User)),
      (req, res) => res.json(req.body.map((user) => (users.set(user.username, user), user))[0]),
    )
    .get(
      '/user/login',
      op('loginUser', { 200: session }),
      query({ username: text.optional(), password: text.optional() }),
      (_req, res) => res.set('X-Rate-Limit', '9').json('token'),
    )
    .get('/user/logout', op('logoutUser', { 204: z.void() }), (_req, res) => res.sendStatus(204))
    .route('/user/:username')
    .get(op('getUserByName', one(User)), (req, res) => found(res, users.get(req.params.username)))
    .put(op('updateUser', { 200: User }), body(User), save(users, 'username'))
    .delete(op('deleteUser', none), (req, res) => removed(res, users.delete(req.params.username)));

  const scopes = { 'write:pets': 'Change pets', 'read:pets': 'See pets' };
  const document = toOpenApi(app, {
    info: { title: 'Petstore', version: '1.0.0' },
    tags: ['pet', 'store', 'user'].map((name) => ({ name })),
    schemes: {
      petstore_auth: {
        type: 'oauth2',
        flows: { implicit: { authorizationUrl: '/oauth/authorize', scopes } },
      },
    },
  });
  return { app, document };
}
