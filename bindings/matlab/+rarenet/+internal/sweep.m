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

  % Every point is checked before the first runs.
  for index = 1:prod(shape)
    netAt(model, at(index));
  end
  for index = 1:prod(shape)
    net = netAt(model, at(index));
    try
      results(index) = net.estimate(measure, options{:});
    catch failure
      % A method that cannot serve one point does not cost the results before it.
      if index == 1 || ~strncmp(failure.identifier, 'rarenet:', 8)
        rethrow(failure);
      end
      results(index) = failed(net, measure, [describe(at(index)) failure.message]);
    end
  end
  results = reshape(results, shape);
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

function result = failed(net, measure, message)
  % An estimate that is given no time has every field, and no value.
  job = net.start(measure, 'time_limit', 0);
  job.wait();
  result = job.result();
  result.stopped = 'failed';
  result.warnings = {message};
  rarenet.internal.warnOfDoubts(result);
end
