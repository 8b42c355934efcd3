import assert from "node:assert/strict";
import { concatenate } from "../../src/formats/concatenate.ts";
import { readPoints } from "../../src/formats/read_arrays.ts";
import { npyPieces } from "../../src/formats/write_columns.ts";
import { Tensor } from "../../src/numeric/tensor.ts";
import { range } from "../support/numbers.ts";
import { run, temporaryFolder, works } from "../support/processes.ts";

const read = (text) => readPoints(new TextEncoder().encode(text));
const POINTS = new Tensor([3, 2], Float64Array.of(1.5, -2, 3, 4.25, 5, 6));

Deno.test("points read the same from each way of saving them as text", async () => {
  const texts = [
    "x,y\n1.5,-2\n3,4.25\n5,6\n",
    "1.5,-2\n3,4.25\n5,6",
    "# x y\n1.5e+00 -2.0e+00\n3.0e+00 4.25e+00\n5.0e+00 6.0e+00\n",
    "\ufeffMy draws\r\n\r\n1,5;-2\r\n3;4,25\r\n\r\n5;6\r\n",
    ",0,1\n0,1.5,-2\n1,3,4.25\n2,5,6\n",
    "x2,x1\n-2,1.5\n4.25,3\n6,5\n",
    "0,1\n1.5,-2\n3,4.25\n5,6\n",
    '"","V1","V2"\n"1",1.5,-2\n"2",3,4.25\n"3",5,6\n',
    "x1,x2,logWeight\n1.5,-2,0\n3,4.25,-Inf\n5,6,1\n",
    '{"samples": [[1.5, -2], [3, 4.25], [5, 6]], "logWeights": [0, null, 1], "seed": 1}',
    "[[1.5, -2], [3, 4.25], [5, 6]]",
  ];
  for (const text of texts) assert.deepEqual(await read(text), POINTS, text);
});

Deno.test("a cell that is not a number is named", async () => {
  await assert.rejects(read("x,y\n1,2\n3,\n5,6\n"), /"y" has no value on line 3/);
  await assert.rejects(read(",2.5\n3,4\n5,6\n"), /no value on line 1/);
  await assert.rejects(read("1,2\n3,4\n5,abc\n7,8\n"), /"abc" on line 3/);
});

Deno.test(".npy files pass both ways between us and NumPy", {
  ignore: !await works("/usr/bin/python3", "-c", "import numpy"),
}, async () => {
  using folder = temporaryFolder();
  Deno.writeFileSync(`${folder.path}/ours.npy`, concatenate([...npyPieces([POINTS])]));
  const script = `
import numpy as np
print(np.load("ours.npy").tolist())
x = np.arange(24).reshape(2, 3, 4)
for i, kind in enumerate(["<f8", ">f4", "<f2", "<i8", "u1"]):
    np.save(f"{i}.npy", np.array(x, kind, order="CF"[i % 2]))
np.save("objects.npy", np.array([{}], object))
np.savez("several.npz", x)`;
  const { stdout, stderr } = await run("/usr/bin/python3", ["-c", script], { cwd: folder.path });
  assert.equal(stdout, "[[1.5, -2.0], [3.0, 4.25], [5.0, 6.0]]\n", stderr);
  const file = (name) => Deno.readFileSync(`${folder.path}/${name}`);
  for (const i of range(5)) {
    assert.deepEqual(
      await readPoints(file(`${i}.npy`)),
      new Tensor([2, 3, 4], Float64Array.from(range(24))),
    );
  }
  await assert.rejects(readPoints(file("objects.npy")), /holds "\|O"/);
  await assert.rejects(readPoints(file("0.npy").slice(0, -1)), /needs 192 bytes, but it has 191/);
  await assert.rejects(readPoints(file("several.npz")), /numpy.save/);
});
