/**
 * Values with their derivatives along one direction of the inputs. tfjs has no forward mode, so
 * tangents are ordinary operations, and a loss on them (Sobolev training) has ordinary gradients.
 * A linear operation applies to a dual as it is; this file has the others.
 */
import * as tf from "@tensorflow/tfjs";
import { runFused } from "./kernels.ts";

/** The first axis is the value and then the tangent. Our kernels need a last axis of 4, 8, ... */
export type Dual = tf.Tensor;

export function valueOf(x: Dual): tf.Tensor {
  return tf.unstack(x)[0];
}

function stockProduct(a: Dual, b: Dual): Dual {
  const [x, dx] = tf.unstack(a), [y, dy] = tf.unstack(b);
  return tf.stack([tf.mul(x, y), tf.add(tf.mul(dx, y), tf.mul(x, dy))]);
}

function factorGradient(dy: tf.Tensor, other: Dual): tf.Tensor {
  return tf.engine().runKernel("DualProduct", { a: dy, b: other }, { reverse: true });
}

/** Of two duals with the same shape. */
export function product(a: Dual, b: Dual): Dual {
  return runFused(
    "DualProduct",
    { a, b },
    {},
    (dy, { a, b }) => [factorGradient(dy, b), factorGradient(dy, a)],
  ) ??
    stockProduct(a, b);
}

/** `scales` is data, shaped like `a` but with a last axis of one. */
export function scaleRows(a: Dual, scales: Dual): Dual {
  return runFused("DualProduct", { a }, { b: scales }, (dy, { b }) => [factorGradient(dy, b)]) ??
    stockProduct(a, scales);
}

/**
 * max(x, 0) with its corner rounded by a cubic on [-1, 1]. It is smooth enough for Newton's method,
 * and far cheaper than an activation built on exp.
 */
export function activate(x: Dual): Dual {
  const gradient = (
    dy: tf.Tensor,
    { x }: tf.NamedTensorMap,
  ) => [tf.engine().runKernel<tf.Tensor>("DualActivateGradient", { x, dy })];
  return runFused("DualActivate", { x }, {}, gradient) ?? stockActivate(x);
}

function stockActivate(x: Dual): Dual {
  const [input, tangent] = tf.unstack(x),
    t = tf.clipByValue(input, -1, 1),
    inside = tf.sub(1, tf.abs(t));
  const value = tf.add(tf.relu(input), tf.mul(tf.square(inside), tf.mul(inside, 1 / 6)));
  const slope = tf.mul(tf.add(tf.mul(t, tf.add(inside, 1)), 1), 0.5);
  return tf.stack([value, tf.mul(slope, tangent)]);
}

/** Multiplies the last axis of `x` by a matrix. */
export function project(x: tf.Tensor, weights: tf.Tensor): tf.Tensor {
  const flat = tf.matMul(tf.reshape(x, [-1, weights.shape[0]]), weights);
  return tf.reshape(flat, [...x.shape.slice(0, -1), -1]);
}

export function dense(x: Dual, weights: tf.Tensor, bias: tf.Tensor): Dual {
  const valueOnly = tf.tensor([1, 0], x.shape.map((_, axis) => axis === 0 ? 2 : 1));
  return tf.add(project(x, weights), tf.mul(valueOnly, bias));
}
