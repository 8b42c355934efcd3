/** Adam (Kingma and Ba 2015), on one flat vector so that a checkpoint is three arrays. */
export interface AdamState {
  /** The number of updates made. */
  step: number;
  parameters: Float32Array;
  mean: Float32Array;
  meanSquare: Float32Array;
}

const MEAN_DECAY = 0.9, SQUARE_DECAY = 0.99, EPSILON = 1e-8;

export function startAdam(parameters: Float32Array): AdamState {
  const { length } = parameters;
  return {
    step: 0,
    parameters,
    mean: new Float32Array(length),
    meanSquare: new Float32Array(length),
  };
}

/** Updates in place, with the gradient clipped to a norm of one. */
export function adamUpdate(state: AdamState, gradient: Float32Array, rate: number): void {
  const { parameters, mean, meanSquare } = state, step = ++state.step;
  let squares = 0;
  for (let i = 0; i < gradient.length; i++) squares += gradient[i] * gradient[i];
  const clip = 1 / Math.max(1, Math.sqrt(squares));
  const scale = rate * Math.sqrt(1 - SQUARE_DECAY ** step) / (1 - MEAN_DECAY ** step);
  for (let i = 0; i < parameters.length; i++) {
    const slope = clip * gradient[i];
    mean[i] += (1 - MEAN_DECAY) * (slope - mean[i]);
    meanSquare[i] += (1 - SQUARE_DECAY) * (slope * slope - meanSquare[i]);
    parameters[i] -= scale * mean[i] / (Math.sqrt(meanSquare[i]) + EPSILON);
  }
}
