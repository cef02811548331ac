test.each(['', '/wrappers', '/client', '/otel'])('chainware%s loads', (entry) => {
  expect(Object.keys(require(`chainware${entry}`))).not.toEqual([]);
});
