test.each(['', '/wrappers', '/client', '/otel', '/openapi'])('chainware%s loads', (entry) => {
  expect(Object.keys(require(`chainware${entry}`))).not.toEqual([]);
});
