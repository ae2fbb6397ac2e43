// Answer the test vectors for the L-BFGS two-loop recursion. Put your own code in twoLoop().
//
//   qnverify vectors vectors
//   node examples/two_loop.mjs vectors/lbfgs-two-loop.json > results.json
//   qnverify grade results.json
import { readFileSync } from "node:fs";

const dot = (u, v) => u.reduce((sum, ui, i) => sum + ui * v[i], 0);
const addScaled = (u, a, v) => u.map((ui, i) => ui + a * v[i]);

// Hg, for the pairs in the rows of S and Y, oldest first.
function twoLoop(g, S, Y) {
  const pairs = S.map((s, i) => ({ s, y: Y[i] })).filter(({ s, y }) => dot(s, y) > 0);
  let q = g;
  for (const pair of [...pairs].reverse()) {
    pair.alpha = dot(pair.s, q) / dot(pair.s, pair.y);
    q = addScaled(q, -pair.alpha, pair.y);
  }
  const newest = pairs.at(-1);
  const gamma = newest ? dot(newest.s, newest.y) / dot(newest.y, newest.y) : 1;
  let r = q.map((qi) => gamma * qi);
  for (const { s, y, alpha } of pairs) {
    r = addScaled(r, alpha - dot(y, r) / dot(s, y), s);
  }
  return r;
}

const { version, suite, precision, cases } = JSON.parse(readFileSync(process.argv[2], "utf8"));
const results = cases.map(({ id, input }) => ({ id, output: twoLoop(input.g, input.S, input.Y) }));
console.log(JSON.stringify({ format: "qnverify-results", version, suite, precision, results }));
