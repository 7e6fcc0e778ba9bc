// Runs the oidc-provider package on loopback for a test. It prints its issuer, reads the client's redirect URI, prints "ready",
// and stops when its input closes. Its login form takes any password, and the login picks one of the accounts below.
import { createServer } from "node:http";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";

const [modulePath, clientSecret, authorizationPath] = process.argv.slice(2);
const { default: Provider } = await import(pathToFileURL(modulePath));

const groupsOf = {
  listed: ["staff", "police"],
  spaced: "students staff police",
  outsider: ["students"],
};

const server = createServer();
await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
const issuer = `http://127.0.0.1:${server.address().port}`;
console.log(issuer);

for await (const redirectURI of createInterface({ input: process.stdin })) {
  const provider = new Provider(issuer, {
    clients: [{ client_id: "tocsin", client_secret: clientSecret, redirect_uris: [redirectURI] }],
    claims: { openid: ["sub"], profile: ["name", "preferred_username", "groups"], email: ["email"] },
    pkce: { required: () => true },
    routes: { authorization: authorizationPath },
    findAccount: (_, login) => ({
      accountId: login,
      claims: () => ({ sub: login, name: "Robin Desk", preferred_username: login, groups: groupsOf[login] }),
    }),
  });
  server.on("request", provider.callback());
  console.log("ready");
}
process.exit();
