// Reading what page.py packed: arrays of numbers, long lists of texts, and lists of ids.

const ARRAYS = { int8: Int8Array, int16: Int16Array, int32: Int32Array, float64: Float64Array };

/** Many ascending lists of ids, laid end to end. */
class IdLists {
  constructor(lengths, steps) {
    this.offsets = new Int32Array(lengths.length + 1);
    this.ids = Int32Array.from(steps);
    for (let at = 0; at < lengths.length; at++) this.offsets[at + 1] = this.offsets[at] + lengths[at];
    for (let at = 1; at < steps.length; at++) this.ids[at] += this.ids[at - 1];
  }

  at(list) {
    return this.ids.subarray(this.offsets[list], this.offsets[list + 1]);
  }

  lengthOf(list) {
    return this.offsets[list + 1] - this.offsets[list];
  }

  /** The sum of `weights` over the ids of a list. */
  sum(list, weights) {
    const { ids, offsets } = this;
    let sum = 0;
    for (let at = offsets[list], end = offsets[list + 1]; at < end; at++) sum += weights[ids[at]];
    return sum;
  }
}

async function inflated({ type, deflated }) {
  const letters = atob(deflated);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  const content = new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate")));
  return type === "json" ? content.json() : new ARRAYS[type](await content.arrayBuffer());
}

async function unpacked(value) {
  if (value === null || typeof value !== "object") return value;
  if (value.deflated) return inflated(value);
  for (const key of Object.keys(value)) if (typeof value[key] === "object") value[key] = await unpacked(value[key]);
  return value.steps ? new IdLists(value.lengths, value.steps) : value;
}

const facts = JSON.parse(document.getElementById("facts").textContent);
const data = await unpacked(facts.data);
