// Decrypts pushes with npm's http_ece. Each line of input is a JSON object, and each line of output is a text in base64url.
const { createECDH } = require('node:crypto');
const { readFileSync } = require('node:fs');
const ece = require(process.argv[2]);

for (const line of readFileSync(0, 'utf8').trim().split('\n')) {
  const push = JSON.parse(line);
  const privateKey = createECDH('prime256v1');
  privateKey.setPrivateKey(Buffer.from(push.Private, 'base64'));
  const text = ece.decrypt(Buffer.from(push.Body, 'base64'), { version: 'aes128gcm', privateKey, authSecret: push.Auth });
  console.log(text.toString('base64url'));
}
