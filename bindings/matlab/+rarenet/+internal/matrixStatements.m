function text = matrixStatements(pre, post, marking, delays, options)
%MATRIXSTATEMENTS The statements for rarenet.Net.fromMatrices.
  [places, transitions] = size(pre);
  given = rarenet.internal.named(options, struct('places', {numbered('p', places)}, ...
    'transitions', {numbered('t', transitions)}, 'inhibitors', sparse(places, transitions), ...
    'params', {{}}, 'servers', []));
  fits = @(matrix) (isnumeric(matrix) || islogical(matrix)) && isequal(size(matrix), [places, transitions]);
  if ~(fits(pre) && fits(post) && fits(given.inhibitors))
    error('rarenet:argument', 'the matrices must be numeric and of one size, with a row for each place');
  end
  placeNames = sized(rarenet.internal.texts(given.places), places, 'names of places');
  transitionNames = sized(rarenet.internal.texts(given.transitions), transitions, 'names of transitions');
  marking = sized(marking, places, 'token counts, one for each row');
  delays = sized(delays, transitions, 'delays, one for each column');
  servers = cell(1, transitions);
  if ischar(given.servers) || isscalar(given.servers)
    servers(:) = sized(given.servers, 1, 'number of servers');
  elseif ~isempty(given.servers)
    servers = sized(given.servers, transitions, 'numbers of servers, one for each column');
  end

  statements = cell(1, places + transitions);
  for p = 1:places
    statements{p} = rarenet.internal.placeStatement(placeNames{p}, marking{p}, {});
  end
  for t = 1:transitions
    parts = {'inputs', column(pre, t, placeNames), 'outputs', column(post, t, placeNames), ...
             'inhibitors', column(given.inhibitors, t, placeNames), 'servers', servers{t}};
    statements{places + t} = rarenet.internal.transitionStatement(transitionNames{t}, delays{t}, parts, @(~) true);
  end
  text = strjoin([rarenet.internal.assignments('param %s = %s', given.params), statements], newline());
end

function names = numbered(prefix, count)
  names = arrayfun(@(index) sprintf('%s%d', prefix, index), 1:count, 'UniformOutput', false);
end

function values = sized(values, count, what)
  if isnumeric(values) || islogical(values)
    values = num2cell(full(values));
  end
  values = rarenet.internal.cells(values);
  if numel(values) ~= count
    error('rarenet:argument', 'expected %d %s, but got %d', count, what, numel(values));
  end
end

function arcs = column(matrix, transition, names)
  rows = find(matrix(:, transition) ~= 0)';
  arcs = [reshape(names(rows), 1, []); reshape(num2cell(full(double(matrix(rows, transition)))), 1, [])];
end
