function assertNear(result, truth)
%ASSERTNEAR The truth lies within about 4.5 standard errors of a result, or of each point of a curve.
  width = [result.upper] - [result.lower];
  assert(abs([result.estimate] - truth) <= 1.15 * width + 1e-9 * truth);
  assert(width < 0.5 * truth);
end
