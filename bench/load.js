const net = require('node:net');

const CONNECTIONS = 16;
const REQUEST = 'GET /books HTTP/1.1\r\nHost: shop.test\r\nAuthorization: Bearer good\r\n\r\n';

/** Sends `total` GETs over kept-alive loopback connections, and checks that each reply has `expected`. */
exports.load = function load(port, total, expected) {
  let sent = 0;
  const connection = () =>
    new Promise((resolve, reject) => {
      const socket = net.connect(port, '127.0.0.1').setEncoding('latin1');
      let reply = '';
      const send = () => {
        if (sent++ < total) socket.write(REQUEST);
        else resolve(socket.destroy());
      };
      socket.setTimeout(10_000, () => socket.destroy(new Error('The server stopped answering.')));
      socket.on('connect', send).on('error', reject);
      socket.on('data', (text) => {
        reply += text;
        // Every contender's body is one JSON array.
        if (!reply.endsWith(']')) return;
        if (!expected.test(reply)) return socket.destroy(new Error(`Unexpected reply:\n${reply}`));
        reply = '';
        send();
      });
    });
  return Promise.all(Array.from({ length: CONNECTIONS }, connection));
};
