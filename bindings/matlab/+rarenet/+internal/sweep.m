function results = sweep(model, measure, params, values, options)
%SWEEP The results of rarenet.Net.sweep, for a net given as text.
  params = rarenet.internal.texts(params);
  values = rarenet.internal.cells(values);
  if isempty(params) || numel(values) ~= numel(params) || ~all(cellfun(@(v) isnumeric(v) && ~isempty(v), values))
    error('rarenet:argument', 'expected a vector of values for each parameter');
  end
  shape = cellfun(@numel, values);
  grids = values;
  if isscalar(values)
    shape = [1, shape];
  else
    [grids{:}] = ndgrid(values{:});
  end
  at = @(index) [params; cellfun(@(grid) grid(index), grids, 'UniformOutput', false)];

  ask = @(index) deal(netAt(model, at(index)), rarenet.internal.text(measure), describe(at(index)));
  results = reshape(rarenet.internal.estimateEach(prod(shape), ask, options), shape);
end

function net = netAt(model, point)
  try
    net = rarenet.Net.parse(model, 'params', point);
  catch failure
    error(failure.identifier, '%s%s', describe(point), rarenet.internal.withoutPosition(failure.message));
  end
end

function text = describe(point)
  text = ['with' sprintf(' %s=%g', point{:}) ': '];
end
